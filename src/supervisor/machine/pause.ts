// Around a hand-over, the runs that cannot outlast it are stopped in order, and started again in order.
import type { Machine } from './machine.js';
import { everyBelow, isOpen } from './queries.js';
import { dropChange, newChange, takeNews } from './reload.js';
import { dropCandidate } from './runs.js';
import type { Change, Child, Problem, Step, Waiter } from './state.js';
import { doom, enqueue } from './wishes.js';

/** Stops these children, which stay wanted. With `afresh`, steps that are done are to run again too. */
export function pause(m: Machine, which: (child: Child) => boolean, afresh: boolean, ticket: Waiter): Child[] {
  const isDoneStep = (child: Child): boolean => afresh && child.wish === 'finished' && child.rules.step;
  const children = everyBelow(m, m.root).filter(
    (child) => isOpen(m.parentOf(child)) && (isDoneStep(child) || (!child.branch && which(child))),
  );
  for (const child of children) {
    child.paused = true;
    if (isDoneStep(child)) enqueue(m, child, 'alone');
  }
  begin(m, children.toReversed(), 'pause', ticket);
  return children.filter(({ busy }) => busy);
}

/** The ticket is answered with the first failed start, once each has been tried. */
export function unpause(m: Machine, ticket: Waiter): void {
  const paused = [...new Set([...everyBelow(m, m.root), ...m.state.children.values()])].filter((each) => each.paused);
  begin(m, paused, 'unpause', ticket);
}

/** Its runs are to end, and another is to follow. */
export function interrupt(m: Machine, child: Child): void {
  doom(m, child, 'alone');
  if (child.wish !== 'up' || !isOpen(m.parentOf(child))) return;
  child.onStart ??= [];
  if (child.renewal) child.renewal.overlap = false;
  dropCandidate(m, child);
  enqueue(m, child, child.queued ?? 'alone');
}

export function advancePause(m: Machine, change: Change): void {
  // Only the first problem is kept.
  const failure = takeNews(change).find(({ problem }) => problem && problem.why !== 'cancelled');
  if (failure) change.news.push(failure);

  while (change.blocker === null && change.steps.length > 0) {
    const step = change.steps.pop()!;
    const child = m.state.children.get(step.child);
    const list = child && (step.do === 'pause' ? stopOne(m, child) : startOne(m, child));
    if (!list) continue;
    (child[list] ??= []).push(change.id);
    change.awaited.add(child.key);
    const { parallelStart, parallelStop } = m.parentOf(child)!.rules.supervisor!;
    const isWithNext = m.state.children.get(change.steps.at(-1)?.child ?? 0)?.parent === child.parent;
    if (!(isWithNext && (step.do === 'pause' ? parallelStop : parallelStart))) change.blocker = child.key;
  }
  if (change.steps.length > 0 || change.awaited.size > 0) return;
  dropChange(m, change);
  const problem: Problem | null = failure?.problem ?? null;
  m.order({ do: 'answer', ticket: change.call!.ticket, problem });
}

function begin(m: Machine, children: Child[], action: 'pause' | 'unpause', ticket: Waiter): void {
  const steps = children.map(({ key }): Step => ({ do: action, child: key }));
  newChange(m, 'pause', steps, { ticket, child: m.root.key, run: m.root.run?.id ?? 0 });
}

function stopOne(m: Machine, child: Child): 'onDown' | undefined {
  if (!child.busy || !child.paused) return undefined;
  interrupt(m, child);
  return 'onDown';
}

function startOne(m: Machine, child: Child): 'onStart' | undefined {
  child.paused = false;
  m.mark(child.key);
  m.mark(child.parent);
  return child.queued && !child.delay ? 'onStart' : undefined;
}
