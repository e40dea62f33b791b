// The machine holds only a plan's rules, which are plain data. This leads from them back to the rest of the plan.
import type { Outline, Rules } from '../machine/rules.js';
import type { Plan } from '../spec/plan.js';

const plans = new WeakMap<Rules, Plan>();
const NONE: readonly Outline[] = [];

export function planOf(rules: Rules): Plan {
  return plans.get(rules)!;
}

/** What the machine is given of a plan. */
export function toOutline(plan: Plan): Outline {
  plans.set(plan.rules, plan);
  return { rules: plan.rules, children: plan.children.length > 0 ? plan.children.map(toOutline) : NONE };
}
