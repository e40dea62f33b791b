// The machine holds only a plan's rules, which are plain data. This leads from them back to the rest of the plan.
import type { Outline, Rules } from '../machine/rules.js';
import type { Plan } from '../spec/plan.js';

const NONE: readonly Outline[] = [];

class Adopter {
  constructor(rules: Rules) {
    return rules;
  }
}

// A private field on the rules is as hidden as an entry of a WeakMap, and costs the collector far less in a large pool.
class Planned extends Adopter {
  readonly #plan: Plan;

  constructor(plan: Plan) {
    super(plan.rules);
    this.#plan = plan;
  }

  static of(rules: object): Plan | undefined {
    return #plan in rules ? rules.#plan : undefined;
  }
}

export function planOf(rules: Rules): Plan {
  return Planned.of(rules)!;
}

/** What the machine is given of a plan. */
export function toOutline(plan: Plan): Outline {
  if (!Planned.of(plan.rules)) new Planned(plan);
  return { rules: plan.rules, children: plan.children.length > 0 ? plan.children.map(toOutline) : NONE };
}
