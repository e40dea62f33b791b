// What can be read off the state.
import type { Machine } from './machine.js';
import { placeOf } from './members.js';
import type { Outline } from './rules.js';
import type { Child, Run } from './state.js';

/** Whether it is a supervisor that takes calls and restarts children. */
export function isOpen(child: Child | undefined): boolean {
  const mode = child?.branch?.mode;
  return mode === 'booting' || mode === 'running';
}

/** Whether it is meant to run, now or once a supervisor above it is back. */
export function isWanted(m: Machine, child: Child): boolean {
  if (child.parent === null) return isOpen(child);
  if (child.removed || child.wish !== 'up') return false;
  const parent = m.get(child.parent);
  return isOpen(parent) || isWanted(m, parent);
}

/** Whether it is wanted, or would be again if the upgrade that is under way went back. Its messages wait that long. */
export function mayRunAgain(m: Machine, child: Child): boolean {
  if (isWanted(m, child)) return true;
  const { upgrade, children } = m.state;
  const parent = m.parentOf(child);
  if (!upgrade || !parent || children.get(child.key) !== child) return false;
  const isInAttic = upgrade.attic.get(placeOf(parent.key, child.rules)) === child.key;
  const wish = !child.removed ? child.wish : isInAttic && upgrade.before.get(child.key);
  return wish === 'up' && mayRunAgain(m, parent);
}

/** Whether its run is up and is meant to stay so. */
export function isServing({ run, wish, doomed, branch }: Child): boolean {
  return run?.stage === 'up' && !run.ending && wish === 'up' && !doomed && branch?.mode !== 'stopping';
}

/** Whether it serves only until a new run has proved itself. */
export function isOutgoing(child: Child, run: Run): boolean {
  return run === child.run && !!child.renewal?.overlap && !child.doomed;
}

/** Whether the messages that it has not begun outlast it: it makes way for a new run, or has never come into service. */
export function handsOn(child: Child, run: Run): boolean {
  return run.expected || isOutgoing(child, run) || run.stage !== 'up';
}

/** Whether it is a pool's member from an earlier template. */
export function isOutdated(m: Machine, child: Child): boolean {
  const { madeBy } = child.renewal?.rules ?? child.rules;
  return madeBy !== 0 && madeBy !== m.parentOf(child)!.rules.supervisor!.template;
}

/**
 * Whether it follows a new spec from the upgrade that is under way, which does not wait for it. So it is with a child
 * that was stopped when its turn came, and that a restart of its supervisor has brought back since.
 */
export function isUntried(m: Machine, child: Child): boolean {
  const { upgrade, changes } = m.state;
  const target = upgrade?.targets.at(-1);
  if (!upgrade || !target || child.branch || child.added) return false;
  const { awaited } = changes.get(upgrade.change)!;
  for (let each: Child | undefined = child; each; each = m.parentOf(each)) if (awaited.has(each.key)) return false;
  const follows = (outline: Outline): boolean => {
    const rules = outlineAt(outline, child.path)?.rules;
    return !!rules && !rules.supervisor && m.facts.same(rules, child.rules);
  };
  return follows(target.outline) && !follows(upgrade.base);
}

function outlineAt(root: Outline, path: string): Outline | undefined {
  let found: Outline | undefined = root;
  for (const id of path.split('/')) found = found?.children.find(({ rules }) => rules.id === id);
  return found;
}

/** Its path, or the root's id. */
export function nameOf(child: Child): string {
  return child.parent === null ? child.rules.id : child.path;
}

export function membersOf(m: Machine, { branch }: Child): Child[] {
  return branch ? Array.from(branch.members, (key) => m.get(key)) : [];
}

/** In the order in which they start. */
export function everyBelow(m: Machine, parent: Child): Child[] {
  return membersOf(m, parent).flatMap((child) => (child.branch ? [child, ...everyBelow(m, child)] : child));
}

export function memberById(m: Machine, parent: Child | undefined, id: string): Child | undefined {
  const key = parent?.branch?.ids.get(id);
  return key === undefined ? undefined : m.get(key);
}

/** Its forerunner, as long as that is still among the children. */
export function forerunnerOf(m: Machine, child: Child): Child | undefined {
  const { forerunner } = child;
  return forerunner !== null && m.parentOf(child)?.branch!.members.has(forerunner) ? m.get(forerunner) : undefined;
}

/** The newest first. */
export function runsOf({ candidate, run, draining }: Child): Run[] {
  return [candidate, run, ...(draining ?? [])].filter((each) => each !== null);
}

/** The spec that it is on, without the children that calls have added. */
export function outlineOf(m: Machine, { rules, branch }: Child): Outline {
  const listed = Array.from(branch?.roster ?? [], (key) => m.get(key)).filter(({ added }) => !added);
  return { rules, children: listed.map((child) => outlineOf(m, child)) };
}
