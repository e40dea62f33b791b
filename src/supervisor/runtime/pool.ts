// The plans of a pool's members.
import { isThenable } from '../../loop/index.js';
import { type Child, nameOf } from '../machine/index.js';
import { checkChildSpec } from '../spec/check.js';
import type { Plan } from '../spec/plan.js';
import { taskKind } from '../kinds/task.js';
import { planOf } from './plans.js';
import type { ChildSeat } from './seat.js';

/** What the pool's template makes of `args`. `id` is for a spec that has none, or with `keepId` for any. */
export function make(pool: Child, args: unknown[], id: () => string, keepId = false): Plan {
  const { autoShutdown, template } = pool.rules.supervisor!;
  const spec = planOf(pool.rules).template!(...args);
  if (isThenable(spec)) {
    spec.then(undefined, () => {});
    throw new TypeError(`the template of ${nameOf(pool)} must return a spec, not a promise of one`);
  }
  const named = keepId && spec && typeof spec === 'object' ? { ...spec, id: undefined } : spec;
  return checkChildSpec(named, { path: pool.path, autoShutdown, pool: { id: id(), template } });
}

/** A member's plan from the template that its pool has now. If that fails, so does the member's next start. */
export function remake({ child, driver, args = [], plan: old }: ChildSeat): Plan {
  try {
    return make(driver.m.parentOf(child)!, args, () => child.rules.id, true);
  } catch (error) {
    const launch = (): never => {
      throw error;
    };
    // No template has this number, so the pool's is asked again for the start after that.
    const rules = { ...old.rules, madeBy: -1, job: null, supervisor: null };
    return { rules, kind: taskKind, launcher: { ...old.launcher, launch }, children: [], given: old.given };
  }
}
