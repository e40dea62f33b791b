// Inputs from calls on one child. Each changes what is wanted at once, so the last call wins.
import { reset } from './branches.js';
import type { Machine } from './machine.js';
import { admit, adopt, create, populate } from './members.js';
import { forerunnerOf, isOpen, isServing, isWanted, memberById } from './queries.js';
import { renew } from './renewal.js';
import type { Outline, Sponsor } from './rules.js';
import { ask, crush, launch } from './runs.js';
import type { Child, Run, Waiter, Wish } from './state.js';
import { cancelDelay, cancelled, doom, keepDown, rest, wantUp } from './wishes.js';

export function startRoot(m: Machine): void {
  for (const child of m.state.children.values()) child.paused = false;
  launch(m, m.root, 'run', m.root.rules, 'never');
}

export function stopRoot(m: Machine, force: boolean): void {
  const { root } = m;
  if (force) crush(m, root);
  else if (root.run) ask(m, root.run);
}

/** Whether `add()` must refuse this id. A child that an upgrade has yet to start gives way. */
export function isTaken(m: Machine, parent: Child, id: string): boolean {
  const holder = memberById(m, parent, id);
  return !!holder && !(holder.held && !holder.busy && !forerunnerOf(m, holder));
}

/** The id for a pool's next member. */
export function nextId({ branch }: Child): string {
  while (branch!.ids.has(String(++branch!.spawned)));
  return String(branch!.spawned);
}

export function add(m: Machine, parent: Child, outline: Outline, ticket: Waiter): Child {
  const holder = memberById(m, parent, outline.rules.id);
  if (holder) bringDown(m, holder, 'removed', null, false);
  const child = populate(m, create(m, parent, outline.rules, true), outline);
  admit(m, child);
  // What is added to a tree at rest is part of its spec.
  if (!m.root.run) parent.branch!.roster.add(child.key);
  if (isOpen(parent) && (!child.dormant || parent.rules.supervisor!.sort === 'pool')) {
    child.wish = 'stopped';
    start(m, child, 'add', false, ticket);
  } else m.tell(ticket, child, null);
  return child;
}

/** Its supervisor must be open. With `replace`, a present run is stopped first. */
export function start(
  m: Machine,
  child: Child,
  sponsor: Sponsor | null,
  replace: boolean,
  waiter: Waiter | null,
): void {
  const isUp = isServing(child) || (child.onDuty && !child.doomed);
  if (child.removed || (isUp && !replace)) {
    if (waiter !== null) m.tell(waiter, child, child.removed ? cancelled(child) : null);
    return;
  }
  if (!wishUp(m, child, waiter)) return;
  // A run that has failed, or a job's run outside its schedule, is on its way out.
  const isLeaving = !!child.run && (!!child.run.ending || child.branch?.mode === 'stopping' || child.wish !== 'up');
  // One that settles, or has taken the place of a run that crashed, has been started already.
  if (replace || isLeaving || !child.run || child.queued) wantUp(m, child, sponsor, replace || isLeaving);
}

/** Replaces the run of a worker, or of a supervisor as a whole. */
export function reloadOne(m: Machine, child: Child, proof: 'always' | 'ifBlind', waiter: Waiter): void {
  if (child.removed) return m.tell(waiter, child, cancelled(child));
  if (!wishUp(m, child, waiter)) return;
  renew(m, child, { rules: child.renewal?.rules ?? child.rules, overlap: true, proof, sponsor: 'call' }, null);
}

export function stop(m: Machine, child: Child, remove: boolean, ticket: Waiter): void {
  const forerunner = forerunnerOf(m, child);
  for (const each of forerunner ? [forerunner, child] : [child]) {
    if (remove && !m.root.run) m.parentOf(each)!.branch!.roster.delete(each.key);
    m.state.upgrade?.before.set(each.key, remove ? 'gone' : 'stopped');
    m.state.upgrade?.dismissed.add(each.key);
    bringDown(m, each, remove ? 'removed' : 'stopped', each === (forerunner ?? child) ? ticket : null, true);
  }
}

/** Drops a child from its supervisor, and from that one's spec. */
export function forget(m: Machine, child: Child): void {
  m.parentOf(child)?.branch!.roster.delete(child.key);
  if (m.state.children.has(child.key)) bringDown(m, child, 'removed', null, true);
}

/** With `hurry`, it does not wait for its turn in its supervisor's own stop. */
export function bringDown(
  m: Machine,
  child: Child,
  how: Exclude<Wish, 'up'> | 'removed',
  waiter: Waiter | null,
  hurry: boolean,
): void {
  const isSupervised = isOpen(m.parentOf(child));
  // Below a supervisor that waits for its restart, this holds for its next run.
  if (isSupervised || isWanted(m, child)) keepDown(m, child, how === 'removed' ? 'stopped' : how, cancelled(child));
  if (how === 'removed') child.removed = true;
  if (child.busy) {
    if (waiter !== null) (child.onDown ??= []).push(waiter);
    if (isSupervised || hurry) doom(m, child, 'alone');
    return;
  }
  rest(m, child);
  if (waiter !== null) m.tell(waiter, child, null);
}

/** A job's time has come. */
export function jobIsDue(m: Machine, child: Child): void {
  if (!child.onDuty || child.doomed) return;
  if (child.run) m.order({ do: 'skipped', child });
  else launch(m, child, 'run', child.rules, 'never');
}

/** Runs a job that has no run, whether or not it is on its schedule. */
export function runJob(m: Machine, child: Child): Run {
  return launch(m, child, 'run', child.rules, 'never');
}

/** Whether a change to its files restarts it. One that ended by itself is just what a change should bring back. */
export function heedsFiles(m: Machine, child: Child): boolean {
  return !child.removed && child.wish !== 'stopped' && isOpen(m.parentOf(child));
}

/** A run asks for a new one in its place. */
export function retire(m: Machine, run: Run): void {
  const child = m.state.children.get(run.child);
  if (child?.run !== run || !isServing(child) || child.renewal) return;
  const { rules } = child;
  if (child.onDuty) ask(m, run);
  else if (!m.facts.canOverlap(child, rules, rules)) start(m, child, null, true, null);
  else renew(m, child, { rules, overlap: true, proof: 'always', sponsor: null }, null);
}

export function delayIsOver(m: Machine, child: Child): void {
  if (!child.delay) return;
  child.delay.due = null;
  cancelDelay(m, child);
}

/** The answer to `remake`. */
export function remade(m: Machine, child: Child, outline: Outline): void {
  if (!m.state.children.has(child.key)) return;
  const { renewal } = child;
  if (renewal) renewal.rules = outline.rules;
  // A supervisor's children can be exchanged only while it is down, so it is asked for again then.
  if (child.busy) child.remade = !outline.rules.supervisor;
  else {
    adopt(m, child, outline.rules);
    if (populate(m, child, outline).branch) reset(m, child);
  }
}

/** Notes that a call wants it up. False if the start is the upgrade's to make, in its turn. */
function wishUp(m: Machine, child: Child, waiter: Waiter | null): boolean {
  m.state.upgrade?.before.set(child.key, 'up');
  m.state.upgrade?.dismissed.delete(child.key);
  if (waiter !== null) (child.onStart ??= []).push(waiter);
  if (!child.held) return true;
  child.wish = 'up';
  child.dormant = false;
  return false;
}
