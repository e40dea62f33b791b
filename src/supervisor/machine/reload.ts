// Calls on a running supervisor that stand for calls on the children below it.
import { reloadOne, start } from './calls.js';
import type { Machine } from './machine.js';
import { isOpen, isOutdated, isServing, isWanted, membersOf, nameOf } from './queries.js';
import type { Change, Child, Problem, Step, Waiter } from './state.js';

export function newChange(m: Machine, purpose: Change['purpose'], steps: Step[], call: Change['call']): Change {
  const id = m.newNumber();
  const change: Change = {
    id,
    purpose,
    steps: steps.reverse(),
    awaited: new Set(),
    blocker: null,
    news: [],
    proved: null,
    call,
  };
  m.state.changes.set(id, change);
  m.mark(id);
  return change;
}

/** Ends a change, so that no answer reaches it. */
export function dropChange(m: Machine, { id, awaited }: Change): void {
  m.state.changes.delete(id);
  for (const key of awaited) {
    const child = m.state.children.get(key);
    if (child?.onStart) child.onStart = child.onStart.filter((waiter) => waiter !== id);
  }
}

/** Gives the answers that have come. The change no longer waits for those children. */
export function takeNews(change: Change): Change['news'] {
  const news = change.news.splice(0);
  for (const { child } of news) {
    change.awaited.delete(child);
    if (change.blocker === child) change.blocker = null;
  }
  return news;
}

/** Replaces a child's run, or those of all the services below it, one at a time. Its supervisor must be open. */
export function reload(m: Machine, child: Child, ticket: Waiter): void {
  if (!isReloadedInParts(m, child)) return reloadOne(m, child, 'always', ticket);
  newChange(m, 'call', stepsBelow(m, child, 'reload'), { ticket, child: child.key, run: child.run!.id });
}

/** Starts a child. For instances that run, it starts those that are down. */
export function startAll(m: Machine, child: Child, ticket: Waiter): void {
  const isGroup = child.rules.supervisor?.sort === 'instances' && isServing(child);
  if (!isGroup) return start(m, child, 'call', false, ticket);
  const call = { ticket, child: child.key, run: child.run!.id };
  // At once, so that a later call comes after it.
  advanceCall(m, newChange(m, 'call', stepsBelow(m, child, 'start'), call));
}

export function advanceCall(m: Machine, change: Change): void {
  const { ticket, child: key, run } = change.call!;
  const target = m.state.children.get(key);
  const finish = (problem: Problem | null): void => {
    dropChange(m, change);
    m.order({ do: 'answer', ticket, problem });
  };

  for (const { problem } of takeNews(change)) {
    if (problem?.why === 'cancelled') change.proved = null;
    else if (problem) return finish(problem);
  }
  if (!target || target.run?.id !== run || !isOpen(target)) {
    // A restart of the whole supervisor has taken over, or a stop.
    if (!target || !isWanted(m, target) || !isOpen(m.parentOf(target))) {
      return finish({ why: 'cancelled', path: target?.path ?? nameOf(m.root) });
    }
    if (isServing(target)) return finish(null);
    dropChange(m, change);
    (target.onStart ??= []).push(ticket);
    return;
  }

  while (change.blocker === null && change.steps.length > 0) {
    const step = change.steps.pop()!;
    const child = m.state.children.get(step.child);
    if (!child || child.removed || !isOpen(m.parentOf(child))) continue;
    if (step.do === 'reload') reloadPart(m, change, child);
    else {
      change.awaited.add(child.key);
      start(m, child, 'call', false, change.id);
    }
  }
  if (change.steps.length === 0 && change.awaited.size === 0) finish(null);
}

function reloadPart(m: Machine, change: Change, child: Child): void {
  if (child.wish !== 'up' || child.held || child.rules.step || child.rules.job) return;
  if (isReloadedInParts(m, child)) {
    for (const step of stepsBelow(m, child, 'reload').reverse()) change.steps.push(step);
    return;
  }
  // A run that began after the call is as new as the call asked for.
  const newest = child.candidate ?? (child.renewal?.overlap || child.doomed ? null : child.run);
  const isNew = newest !== null && newest.id > change.id && !newest.ending;
  if (isNew && newest.stage === 'up') return;
  if (isLetOff(m, change, child)) return isNew ? undefined : start(m, child, null, true, null);
  change.awaited.add((change.blocker = child.key));
  if (isNew) (child.onStart ??= []).push(change.id);
  else reloadOne(m, child, proofFor(m, change, child), change.id);
}

/** An optional child that is down gets a try with the new code, but only a call on that very child waits for it. */
function isLetOff(m: Machine, change: Change, child: Child): boolean {
  const isAskedFor = child.parent === change.call!.child && m.get(child.parent).rules.supervisor!.sort === 'instances';
  return child.rules.optional && !isServing(child) && !isAskedFor;
}

/** Of a child's instances, only the first to be replaced must always settle. */
export function proofFor(m: Machine, change: Change, child: Child): 'always' | 'ifBlind' {
  if (m.parentOf(child)!.rules.supervisor!.sort !== 'instances') return 'always';
  if (change.proved === child.parent) return 'ifBlind';
  change.proved = child.parent;
  return 'always';
}

function isReloadedInParts(m: Machine, child: Child): boolean {
  return child.branch !== null && isServing(child) && !isOutdated(m, child);
}

function stepsBelow(m: Machine, parent: Child, action: 'reload' | 'start'): Step[] {
  return membersOf(m, parent).map(({ key }) => ({ do: action, child: key }));
}
