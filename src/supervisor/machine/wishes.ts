// Changes to what is wanted of one child. None of them starts or stops a run: advance.ts does that, in turn.
import type { Machine } from './machine.js';
import { adopt, leave } from './members.js';
import { isOpen } from './queries.js';
import { restartsGroups, type Sponsor } from './rules.js';
import type { Child, Lane, Pass, Problem, Wish } from './state.js';

/** The lane for a child's next stop and start. */
export function laneFor(parent: Child, joinsBoot: boolean): Lane {
  const { strategy, parallelStart } = parent.rules.supervisor!;
  return restartsGroups(strategy) || (joinsBoot && !parallelStart) ? 'pass' : 'alone';
}

/** Its runs are to end. */
export function doom(m: Machine, child: Child, lane: Lane): void {
  if (lane === 'pass') passOf(m, child).toStop.push(child.key);
  else m.mark(child.key);
  // A pass waits for it either way, but one that is stopped alone need not wait for its turn.
  if (child.doomed !== 'alone') child.doomed = lane;
}

/** It is to be started once it is down. */
export function enqueue(m: Machine, child: Child, lane: Lane): void {
  child.wish = 'up';
  child.dormant = false;
  if (lane === 'pass' && child.queued !== 'pass') passOf(m, child).toStart.push(child.key);
  if (lane === 'pass' || child.queued === 'pass') m.mark(child.parent);
  if (lane === 'alone') m.mark(child.key);
  child.queued = lane;
  const { delayed } = m.parentOf(child)!.branch!;
  if (child.delay && lane === 'pass') delayed.add(child.key);
}

/**
 * It is to be up, with no more delay. With `replace`, on a new run. `sponsor` hears of a failed start in place of a
 * retry, unless the child was due to start anyway.
 */
export function wantUp(m: Machine, child: Child, sponsor: Sponsor | null, replace: boolean): void {
  const parent = m.parentOf(child)!;
  // A start that was asked for outranks the end of the last run, even if no one waits for it.
  child.onStart ??= [];
  cancelDelay(m, child);
  if (child.wish === 'failed') child.tally = null;
  if (!child.queued) child.sponsor ??= sponsor;
  const lane = child.queued ?? laneFor(parent, child.wish !== 'up' && parent.branch!.mode === 'booting');
  if (child.renewal) child.renewal.overlap = false;
  if (replace && child.busy) doom(m, child, lane);
  enqueue(m, child, lane);
}

/** It no longer holds up the siblings that start after it. */
export function dequeue(m: Machine, child: Child): void {
  const parent = m.parentOf(child)!;
  const wasUnready = parent.branch!.unready.delete(child.key);
  if (wasUnready || child.queued === 'pass') m.mark(parent.key);
  child.queued = null;
}

/** Its supervisor's boot no longer waits for it, and a failure from now on is a crash. */
export function release(m: Machine, child: Child): void {
  dequeue(m, child);
  if (m.parentOf(child)!.branch!.unsettled.delete(child.key)) m.mark(child.parent);
  child.sponsor = null;
}

/** Calls off any start, and tells those who wait for one. The rules of a renewal stay, for a later start. */
export function callOff(m: Machine, child: Child, problem: Problem | null): void {
  if (child.renewal) adopt(m, child, child.renewal.rules);
  child.renewal = null;
  child.isRestart = false;
  cancelDelay(m, child);
  release(m, child);
  m.tellAll(child, 'onStart', problem);
}

export function keepDown(m: Machine, child: Child, wish: Exclude<Wish, 'up'>, problem: Problem | null): void {
  child.wish = wish;
  child.dormant = false;
  callOff(m, child, problem);
  // It may have been the last that its supervisor was there for.
  if (child.rules.significant) m.mark(child.parent);
}

export function cancelled({ path }: Child): Problem {
  return { why: 'cancelled', path };
}

export function cancelDelay(m: Machine, child: Child): void {
  if (!child.delay) return;
  if (child.delay.due !== null) m.order({ do: 'delay', child, seconds: Infinity });
  child.delay = null;
  m.mark(m.parentOf(child)!.branch!.delayed.delete(child.key) ? child.parent : child.key);
}

/** Follows every change to a child's runs or duty. */
export function account(m: Machine, child: Child): void {
  const busy = !!(child.run || child.candidate || child.draining || child.onDuty);
  const parent = m.parentOf(child);
  if (parent && busy !== child.busy) parent.branch!.busy += busy ? 1 : -1;
  child.busy = busy;
  if (busy) return;
  child.doomed = null;
  if (child.queued === 'alone') m.mark(child.key);
  if (parent && (parent.branch!.pass || parent.branch!.busy === 0 || child.rules.significant)) m.mark(parent.key);
  rest(m, child);
  m.tellAll(child, 'onDown');
}

/** Clears up after a child that is down, unless its supervisor means to start it. */
export function rest(m: Machine, child: Child): void {
  const parent = m.parentOf(child);
  if (isOpen(parent)) {
    if (child.wish === 'up') return;
    const { restart, optional } = child.rules;
    if ((restart === 'temporary' && !optional && !child.dormant) || parent!.rules.supervisor!.sort === 'pool') {
      child.removed = true;
    }
  }
  m.order({ do: 'review', child });
  if (parent && child.removed) leave(m, child);
}

function passOf(m: Machine, child: Child): Pass {
  const pass = (m.parentOf(child)!.branch!.pass ??= { toStop: [], toStart: [], sorted: true });
  pass.sorted = false;
  m.mark(child.parent);
  return pass;
}
