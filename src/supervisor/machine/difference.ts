// From where a tree is to where a spec wants it. The same way serves an upgrade, a newer one and going back.
import type { Machine } from './machine.js';
import { admit, adopt, create, placeOf } from './members.js';
import { isOpen, memberById } from './queries.js';
import { isSameSort, joinPath, type Outline } from './rules.js';
import type { Child, Key, Step, Upgrade } from './state.js';

/** What an upgrade does, as paths. Instances are named one by one only where their number changes. */
export interface UpgradeSummary {
  /** Children that only the new spec has. */
  readonly added: string[];
  /** Children whose spec has changed. */
  readonly replaced: string[];
  /** Children that only the old spec has. */
  readonly removed: string[];
  /** Children that are not touched. */
  readonly left: string[];
}

/**
 * Makes `outline` the tree's spec: supervisors take their options and rosters, and new children appear, held. Gives the
 * steps that bring the runs there.
 */
export function stepsTo(m: Machine, upgrade: Upgrade, outline: Outline): Step[] {
  const startOrder = everyKnown(m, m.root);
  const listed = new Map<Key, Outline>();
  enlist(m, upgrade, m.root, outline, listed);

  // A child stops before all that started before it, at whatever level. So its removal is preceded by all later ones.
  const isLeaving = (child: Child): boolean => !child.added && !listed.has(child.key) && listed.has(child.parent!);
  // A supervisor that has come back from the attic may have brought some along.
  const leaving = [...new Set([...startOrder, ...everyKnown(m, m.root)])].filter(isLeaving);
  const firstLeaving = new Map(leaving.map(({ parent }, index) => [parent, index] as const).reverse());
  const steps: Step[] = [];
  const visit = (parent: Child): void => {
    const first = firstLeaving.get(parent.key) ?? Infinity;
    while (leaving.length > first) steps.push({ do: 'remove', child: leaving.pop()!.key });
    steps.push({ do: 'arrange', child: parent.key });
    for (const key of parent.branch!.roster) {
      const rules = listed.get(key)?.rules;
      if (rules?.supervisor) visit(m.get(key));
      if (rules) steps.push({ do: 'install', child: key, rules });
    }
  };
  visit(m.root);
  return steps;
}

/** The path of a child in `outline` whose id `addChild()` has taken. */
export function takenPath(m: Machine, parent: Child, outline: Outline): string | undefined {
  for (const below of outline.children) {
    const child = memberById(m, parent, below.rules.id);
    const path = child?.added ? child.path : child?.branch ? takenPath(m, child, below) : undefined;
    if (path) return path;
  }
  return undefined;
}

export function summarize(m: Machine, from: Outline, to: Outline): UpgradeSummary {
  const summary: UpgradeSummary = { added: [], replaced: [], removed: [], left: [] };
  const list = (into: string[], { rules, children }: Outline, path: string): void => {
    into.push(path);
    if (rules.supervisor?.sort !== 'list') return;
    for (const child of children) list(into, child, joinPath(path, child.rules.id));
  };
  const compare = (old: Outline, next: Outline, path: string): void => {
    const olds = new Map(old.children.map((child) => [child.rules.id, child]));
    const ids = new Set(next.children.map(({ rules }) => rules.id));
    for (const [id, child] of olds) if (!ids.has(id)) list(summary.removed, child, joinPath(path, id));
    for (const child of next.children) {
      const [before, below] = [olds.get(child.rules.id), joinPath(path, child.rules.id)];
      if (!before) list(summary.added, child, below);
      else if (!isSameSort(before.rules, child.rules)) summary.replaced.push(below);
      else if (next.rules.supervisor!.sort !== 'instances') {
        if (child.rules.supervisor?.sort !== 'list')
          summary[isEqual(m, before, child) ? 'left' : 'replaced'].push(below);
        compare(before, child, below);
      }
    }
  };
  compare(from, to, '');
  return summary;
}

function isEqual(m: Machine, a: Outline, b: Outline): boolean {
  const { supervisor } = a.rules;
  if (supervisor?.sort === 'pool') return supervisor.template === b.rules.supervisor!.template;
  return m.facts.same(a.rules, b.rules);
}

function enlist(m: Machine, upgrade: Upgrade, parent: Child, outline: Outline, listed: Map<Key, Outline>): void {
  const branch = parent.branch!;
  listed.set(parent.key, outline);
  adopt(m, parent, outline.rules);
  if (parent.renewal) parent.renewal.rules = outline.rules;
  const roster = Array.from(branch.roster, (key) => m.get(key));
  const unmatched = new Map(
    roster.filter(({ added }) => !added).map((each) => [placeOf(parent.key, each.rules), each]),
  );

  branch.roster = new Set();
  for (const below of outline.children) {
    const place = placeOf(parent.key, below.rules);
    const child = unmatched.get(place) ?? bringIn(m, upgrade, parent, below, place);
    unmatched.delete(place);
    branch.roster.add(child.key);
    listed.set(child.key, below);
    if (child.dormant && below.rules.autostart && !child.removed) {
      Object.assign(child, { wish: 'up', dormant: false, held: true, unproven: true });
    } else if (!below.rules.autostart && child.wish === 'up' && !child.busy && (child.held || !isOpen(parent))) {
      // Whoever has started it by a call means it.
      if (upgrade.before.get(child.key) !== 'up') Object.assign(child, { wish: 'stopped', dormant: true });
    }
    if (child.branch) enlist(m, upgrade, child, below, listed);
  }
  for (const child of roster) if (child.added) branch.roster.add(child.key);
  for (const [place, child] of unmatched) {
    upgrade.attic.set(place, child.key);
    if (child.removed) upgrade.before.set(child.key, 'gone');
  }
}

/** Takes a child back from the attic, or makes a new one. */
function bringIn(m: Machine, upgrade: Upgrade, parent: Child, { rules }: Outline, place: string): Child {
  const key = upgrade.attic.get(place);
  upgrade.attic.delete(place);
  const child = (key !== undefined && m.state.children.get(key)) || create(m, parent, rules);
  const holder = memberById(m, parent, rules.id);
  const before = upgrade.before.get(child.key) ?? child.wish;
  m.order({ do: 'review', child });
  if (holder?.added || before === 'gone') return child;
  const hadLeft = child.removed;
  admit(m, child);
  if (!hadLeft) return child;

  // A child of another sort that was stopped by a call stays stopped.
  const isStopped = holder && holder !== child && holder.wish === 'stopped' && !holder.dormant && !holder.removed;
  child.wish = isStopped ? 'stopped' : upgrade.before.has(child.key) || key === undefined ? before : 'up';
  child.dormant &&= child.wish === 'stopped';
  child.held = true;
  child.unproven ||= child.wish === 'up';
  return child;
}

/** The members in the order in which they start, and then the children of the spec that have left, at each level. */
function everyKnown(m: Machine, { branch }: Child): Child[] {
  if (!branch) return [];
  return [...new Set([...branch.members, ...branch.roster])].flatMap((key) => [
    m.get(key),
    ...everyKnown(m, m.get(key)),
  ]);
}
