// The plans of a pool's members.
import { isThenable } from '../../loop/index.js';
import { type Child, nameOf } from '../machine/index.js';
import { checkChildSpec } from '../spec/check.js';
import type { Plan } from '../spec/plan.js';
import { taskKind } from '../kinds/task.js';
import { planOf } from './plans.js';
import type { ChildSeat } from './seat.js';

/** Plans that were looked at before their run. A template may count or allot, so it is asked only once for each. */
const foreseen = new WeakMap<ChildSeat, Plan>();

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
export function remake(seat: ChildSeat): Plan {
  const plan = foresee(seat);
  foreseen.delete(seat);
  return plan;
}

/** What `remake()` will give. */
export function foresee(seat: ChildSeat): Plan {
  const { child, driver, args = [], plan: old } = seat;
  const pool = driver.m.parentOf(child)!;
  const known = foreseen.get(seat);
  if (known?.rules.madeBy === pool.rules.supervisor!.template) return known;
  try {
    const plan = make(pool, args, () => child.rules.id, true);
    foreseen.set(seat, plan);
    return plan;
  } catch (error) {
    const launch = (): never => {
      throw error;
    };
    // No template has this number, so the pool's is asked again for the start after that.
    const rules = { ...old.rules, madeBy: -1, job: null, supervisor: null };
    return { rules, kind: taskKind, launcher: { ...old.launcher, launch }, children: [], given: old.given };
  }
}
