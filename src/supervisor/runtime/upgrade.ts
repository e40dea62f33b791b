import { isDeepStrictEqual } from 'node:util';
import type { Branch } from './branch.js';
import { Child } from './child.js';
import { DuplicateChildError, NotRunningError } from '../report/errors.js';
import type { Wish } from '../machine/slot.js';
import { replace } from './reload.js';
import type { Needs, Seat } from '../services/commons.js';
import { joinPath } from '../spec/check.js';
import type { Plan, TreePlan } from '../spec/plan.js';

/** Gives a child that is new or changed its plan, and starts it if it should run. */
type Install = (child: Child, plan: Plan, isNew: boolean) => Promise<void>;

/** The children that an upgrade has removed. Going back brings back the very same, so that their handles hold. */
type Removed = Map<Plan, Child>;

/** Brings a tree to `plan`, or back to where it was. */
export async function upgrade(root: Branch, plan: TreePlan): Promise<void> {
  if (!isSameSort(root.plan, plan))
    throw new TypeError(`an upgrade cannot turn ${root.name} into a pool, or out of one`);
  if (root.machine && root.machine.mode !== 'running') throw new NotRunningError(root.name);
  checkIdsAreFree(root, plan);

  const { machine, env, plan: previous } = root;
  const wishes = new Map(wishesBelow(root));
  const removed: Removed = new Map();
  // An address that passes from one child to another must not close in between.
  env.reserve(seatsIn(plan, ''));
  try {
    await apply(root, plan, removed, (child, next, isNew) => {
      if (machine && !machine.open) throw new NotRunningError(root.name);
      return advance(child, next, isNew);
    });
  } catch (error) {
    await apply(root, previous, removed, (child, old, isNew) =>
      restore(child, old, wishOnReturn(child, isNew, wishes.get(child.path) ?? 'stopped')),
    );
    throw error;
  } finally {
    env.reserve([]);
  }
}

/** Removes in reverse, which frees ports, and then adds and replaces in order. True if it added or replaced any. */
async function apply(branch: Branch, tree: TreePlan, removed: Removed, install: Install): Promise<boolean> {
  const plans = new Map(tree.children.map((plan) => [plan.id, plan]));
  const kept = new Map<string, Child>();
  for (const child of [...branch.roster].reverse()) {
    if (child.added) continue;
    const plan = plans.get(child.plan.id);
    if (plan && isSameSort(child.plan.launcher.tree, plan.launcher.tree)) {
      kept.set(plan.id, child);
    } else {
      removed.set(child.plan, child);
      await branch.remove(child, true);
    }
  }

  const members = tree.children.map((plan) => kept.get(plan.id) ?? removed.get(plan) ?? new Child(plan, branch, false));
  for (const child of members) if (!kept.has(child.plan.id) && !isDisplaced(child)) branch.enter(child);
  branch.adopt(tree, members);

  let installed = false;
  for (const [index, plan] of tree.children.entries()) {
    const child = members[index];
    const changed = !kept.has(plan.id) || !isDeepStrictEqual(child.plan.source, plan.source);
    // One that has left, being temporary or by removeChild(), comes back only with a new spec.
    const returns = changed && !branch.children.has(plan.id);
    if (returns) {
      branch.enter(child);
      branch.adopt(tree, members);
    }
    const changedBelow =
      !changed && !!child.branch && (await apply(child.branch, plan.launcher.tree!, removed, install));
    // A supervisor that is down, as the instances of a finished step are, has yet to try its new children.
    const untried = changedBelow && !child.branch.open;
    if (changed || untried) await install(child, plan, returns || !kept.has(plan.id));
    else child.adopt(plan);
    installed ||= changed || changedBelow;
  }
  return installed;
}

async function advance(child: Child, plan: Plan, isNew: boolean): Promise<void> {
  if (isDisplaced(child)) throw new DuplicateChildError(child.path);
  if (!child.parent.open || isHeldDown(child, isNew)) return child.adopt(plan);
  await replace(child, plan, child.env.canOverlap(child, child.plan.launcher, plan.launcher));
}

/** Puts a child back as it was. A step that was done is not run again, and a failed start is left to the supervisor. */
async function restore(child: Child, plan: Plan, wish: Wish): Promise<void> {
  const { parent, env, path } = child;
  if (isDisplaced(child)) return child.adopt(plan);
  try {
    if (wish === 'up' && child.state === 'running' && child.env.canOverlap(child, child.plan.launcher, plan.launcher)) {
      return await replace(child, plan, true);
    }
    child.adopt(plan);
    if (parent.open) await (wish === 'up' ? parent.start(child, null, true) : parent.stop(child, wish));
  } catch (error) {
    child.adopt(plan);
    env.emit({ type: 'warning', path, message: 'did not start again on its old spec', error });
  }
}

/** What was wanted before the upgrade, unless a call has stopped or started the child since. */
function wishOnReturn(child: Child, isNew: boolean, before: Wish): Wish {
  if (isHeldDown(child, isNew)) return 'stopped';
  return before === 'stopped' && child.slot.active ? 'up' : before;
}

/** Whether `stopChild()` has stopped it, before the upgrade or during it. */
function isHeldDown(child: Child, isNew: boolean): boolean {
  return child.slot.wish === 'stopped' && !isNew;
}

/** Whether `addChild()` has taken its id, as it may while an upgrade waits. */
function isDisplaced({ parent, plan }: Child): boolean {
  return parent.children.get(plan.id)?.added ?? false;
}

/** Whether one can become the other in place: both are workers, or pools, or instances, or ordinary supervisors. */
function isSameSort(a: TreePlan | undefined, b: TreePlan | undefined): boolean {
  return a?.ordered === b?.ordered && !a?.template === !b?.template;
}

function checkIdsAreFree(branch: Branch, tree: TreePlan): void {
  for (const { id, launcher } of tree.children) {
    const child = branch.children.get(id);
    if (child?.added) throw new DuplicateChildError(joinPath(branch.path, id));
    if (child?.branch && launcher.tree) checkIdsAreFree(child.branch, launcher.tree);
  }
}

function* wishesBelow(branch: Branch): Generator<[string, Wish]> {
  for (const child of branch.roster) {
    yield [child.path, child.wanted ? 'up' : child.slot.wish];
    if (child.branch) yield* wishesBelow(child.branch);
  }
}

function seatsIn(tree: TreePlan, above: string): (Seat & { needs: Needs })[] {
  return tree.children.flatMap(({ id, launcher, instance }) => {
    const path = joinPath(above, id);
    return launcher.tree ? seatsIn(launcher.tree, path) : { path, family: instance ? above : path, needs: launcher };
  });
}
