// Which children a supervisor has.
import { newWindow } from './limits.js';
import type { Machine } from './machine.js';
import { joinPath, type Outline, type Rules } from './rules.js';
import type { Branch, Child, Key } from './state.js';

/** Makes a child with nothing below it. It is not yet a member of `parent`. */
export function create(m: Machine, parent: Child | null, rules: Rules, added = false): Child {
  const child: Child = {
    key: m.newNumber(),
    parent: parent?.key ?? null,
    path: parent ? joinPath(parent.path, rules.id) : '',
    added,
    rules,
    branch: rules.supervisor && newBranch(),
    rank: 0,
    wish: rules.autostart ? 'up' : 'stopped',
    dormant: !rules.autostart,
    removed: parent !== null,
    held: false,
    paused: false,
    unproven: false,
    renewal: null,
    doomed: null,
    queued: null,
    sponsor: null,
    isRestart: false,
    delay: null,
    run: null,
    candidate: null,
    draining: null,
    onDuty: false,
    busy: false,
    forerunner: null,
    remade: false,
    restarts: 0,
    streak: 0,
    tally: null,
    onStart: null,
    onDown: null,
    onDrained: null,
  };
  m.state.children.set(child.key, child);
  return child;
}

/** Gives a child that is down the children of `outline`, in place of any that it had. */
export function populate(m: Machine, child: Child, { rules, children }: Outline): Child {
  discardBelow(m, child);
  child.branch = rules.supervisor && newBranch();
  for (const outline of children) {
    const below = populate(m, create(m, child, outline.rules), outline);
    child.branch!.roster.add(below.key);
    admit(m, below);
  }
  return child;
}

/** Makes it a member, which goes last, and gives it its id. */
export function admit(m: Machine, child: Child): void {
  const { members, ids } = m.parentOf(child)!.branch!;
  const holder = ids.get(child.rules.id);
  if (holder !== child.key) child.forerunner = holder ?? null;
  ids.set(child.rules.id, child.key);
  child.removed = false;
  if (members.has(child.key)) return;
  members.add(child.key);
  child.rank = m.newNumber();
}

/** Takes a removed child that is down out of its supervisor. */
export function leave(m: Machine, child: Child): void {
  const { members, ids, roster } = m.parentOf(child)!.branch!;
  members.delete(child.key);
  if (ids.get(child.rules.id) === child.key) ids.delete(child.rules.id);
  if (!roster.has(child.key) && m.state.upgrade?.attic.get(placeOf(child.parent!, child.rules)) !== child.key) {
    discard(m, child);
  }
}

/** Puts the members in the order of the roster, with the others after them. */
export function arrange(m: Machine, branch: Branch): void {
  branch.members = new Set([...[...branch.roster].filter((key) => branch.members.has(key)), ...branch.members]);
  for (const key of branch.members) m.get(key).rank = m.newNumber();
  if (branch.pass) branch.pass.sorted = false;
}

/** Takes new rules for its next run. A supervisor follows them at once. */
export function adopt(m: Machine, child: Child, rules: Rules): void {
  if (child.rules === rules) return;
  child.rules = rules;
  if (child.branch && child.run) child.run.rules = rules;
  m.order({ do: 'review', child });
}

/** Forgets a child that is down, and all below it. */
export function discard(m: Machine, child: Child): void {
  if (!m.state.children.delete(child.key)) return;
  child.removed = true;
  discardBelow(m, child);
  m.order({ do: 'forget', child });
}

/** Equal for children that can be the same one. */
export function placeOf(parent: Key, { id, supervisor }: Rules): string {
  return `${parent}/${supervisor?.sort ?? 'worker'}/${id}`;
}

function discardBelow(m: Machine, { branch }: Child): void {
  if (!branch) return;
  for (const key of new Set([...branch.roster, ...branch.members])) discard(m, m.get(key));
  branch.roster.clear();
  branch.members.clear();
  branch.ids.clear();
}

function newBranch(): Branch {
  return {
    mode: 'closed',
    roster: new Set(),
    members: new Set(),
    ids: new Map(),
    busy: 0,
    unready: new Set(),
    unsettled: new Set(),
    delayed: new Set(),
    pass: null,
    window: newWindow(),
    cause: null,
    someFinished: false,
    suspended: false,
    spawned: 0,
  };
}
