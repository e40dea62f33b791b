// The end of a run, and what follows from it.
import { close } from './branches.js';
import type { Verdict } from './effects.js';
import { countIn, type Limit, newWindow, restartDelay } from './limits.js';
import type { Machine } from './machine.js';
import { succeed } from './progress.js';
import { handsOn, isOpen, isOutgoing, isUntried, mayRunAgain, nameOf } from './queries.js';
import { type EndOfRun, groupOf, type Meaning, meaningOf } from './rules.js';
import { wait } from './runs.js';
import type { Child, Problem, Run } from './state.js';
import { account, callOff, cancelled, doom, enqueue, keepDown, laneFor, release, wantUp } from './wishes.js';

/** What the runtime knows of how a run ended. */
export interface Outcome {
  readonly failed: boolean;
  /** It threw `Ignore` before it was ready. */
  readonly ignored?: boolean;
  /** A supervisor's failure. */
  readonly problem?: Problem | null;
}

const NONE: Verdict = { next: 'none' };
const LATER: Verdict = { next: 'later' };

export function ended(m: Machine, run: Run, { failed, ignored = false, problem = null }: Outcome): void {
  if (run.ending === 'ended') return;
  const child = m.get(run.child);
  run.failed ||= failed;
  if (run.rules.step && !run.ending && !run.failed && !ignored) m.order({ do: 'ready', run });
  run.ending = 'ended';
  wait(m, run, Infinity);

  const role = roleOf(child, run);
  const keepsMessages = handsOn(child, run);
  if (role === 'current') child.onDuty = false;
  vacate(child, run);
  if (role === 'current') measure(m, child, run);
  const meaning = meaningOf(run.rules, {
    role,
    supervised: isOpen(m.parentOf(child)),
    up: run.stage === 'up' || run.rules.job !== null,
    failed: run.failed,
    ignored,
    doomed: child.doomed !== null,
    asked: run.asked,
    sponsor: child.sponsor,
  });

  // The exit is told before all that follows from it, though its verdict is known only after.
  const isCurrent = role !== 'draining' && role !== 'candidate';
  const exit = { do: 'exit' as const, run, verdict: NONE, problem, handOn: false, isCurrent };
  m.order(exit);
  exit.verdict = CONSEQUENCES[meaning](m, child, run, role);
  exit.handOn = keepsMessages && mayRunAgain(m, child);

  if (role === 'draining') m.mark(child.key);
  if (!child.draining) m.tellAll(child, 'onDrained');
  account(m, child);
}

type Consequence = (m: Machine, child: Child, run: Run, role: EndOfRun['role']) => Verdict;

const CONSEQUENCES: Record<Meaning, Consequence> = {
  nothing(m, child, _, role) {
    return role !== 'draining' && child.wish === 'up' && isOpen(m.parentOf(child)) ? LATER : NONE;
  },

  failedCandidate(m, child, run) {
    m.order({ do: 'review', child });
    // Its group is being restarted, which gives it another try.
    if (child.doomed) return LATER;
    giveUpRenewal(m, child);
    m.tellAll(child, 'onStart', failedStart(child, run));
    return child.run?.ending ? NONE : { next: 'none', oldRunServes: true };
  },

  promotion(m, child) {
    const { candidate, renewal } = child;
    // If the new run fails now, nothing serves. An upgrade then goes back; after a reload it is a crash.
    if (renewal!.sponsor === 'upgrade') child.sponsor = 'upgrade';
    renewal!.overlap = false;
    if (candidate) [child.run, child.candidate] = [candidate, null];
    else wantUp(m, child, null, false);
    return LATER;
  },

  finished(m, child) {
    // A call that waits for the next run of this child outranks the end of the last one.
    if (child.wish === 'up' && !(child.onStart && child.queued)) finish(m, child, true);
    return NONE;
  },

  ignored(m, child) {
    finish(m, child, false);
    return NONE;
  },

  stepDone(m, child) {
    finish(m, child, true);
    return NONE;
  },

  failedStart(m, child, run) {
    const { sponsor, renewal } = child;
    const problem = failedStart(child, run);
    giveUpRenewal(m, child);
    if (sponsor === 'upgrade') {
      // Its sockets and messages wait for the upgrade to go back.
      child.held = true;
      callOff(m, child, problem);
      return renewal?.replaces ? LATER : NONE;
    }
    if (sponsor === 'add') child.removed = true;
    keepDown(m, child, 'failed', problem);
    if (child.rules.optional) tellGroup(m, child, problem);
    else if (sponsor === 'boot' || isStepGroup(m.parentOf(child)!)) {
      if (isUntried(m, child)) m.tell(m.state.upgrade!.change, child, problem);
      close(m, m.parentOf(child)!, problem);
    }
    return NONE;
  },

  crash(m, child, run) {
    const parent = m.parentOf(child)!;
    const { intensity } = parent.rules.supervisor!;
    const { optional, backoff } = child.rules;
    const problem = failedStart(child, run);
    const shared = optional ? null : intensity;
    const count = shared ? countIn(parent.branch!.window, m.facts.now(), shared.period) : 0;
    const limit = exceededLimit(child) ?? (shared && count > shared.max ? shared : null);
    giveUpRenewal(m, child);
    if (optional && child.sponsor === 'boot') tellGroup(m, child, problem);
    if (limit) {
      keepDown(m, child, 'failed', problem);
      if (optional) return NONE;
      const siblings = parent.branch!.members.size - 1;
      close(m, parent, { why: 'limit', path: child.path, run, limit });
      return { next: 'giveUp', limit, supervisor: nameOf(parent), siblings };
    }

    const delay = restartDelay(backoff, child.streak++, m.facts.random());
    child.delay = { seconds: delay, due: null };
    m.tellAll(child, 'onStart', problem);
    release(m, child);
    child.isRestart = true;
    if (optional) enqueue(m, child, 'alone');
    else restartGroup(m, parent, child);
    return { next: 'restart', delay, count, intensity: shared };
  },
};

function roleOf(child: Child, run: Run): EndOfRun['role'] {
  if (run === child.candidate) return 'candidate';
  if (run !== child.run) return 'draining';
  if (run.rules.job) return child.onDuty && run.rules.restart === 'temporary' ? 'current' : 'errand';
  return isOutgoing(child, run) ? 'outgoing' : 'current';
}

function vacate(child: Child, run: Run): void {
  if (run === child.run) child.run = null;
  else if (run === child.candidate) child.candidate = null;
  else child.draining = child.draining!.length > 1 ? child.draining!.filter((other) => other !== run) : null;
}

/** Keeps count of how long its runs last. */
function measure(m: Machine, child: Child, run: Run): void {
  const { backoff, limit } = child.rules;
  const lasted = m.facts.now() - run.startedAt;
  if (lasted >= backoff.resetAfter) child.streak = 0;
  if (!limit) return;
  const tally = (child.tally ??= { runTime: 0, window: newWindow(), shortRuns: 0, stable: false });
  tally.runTime += lasted;
  if (run.stage === 'up' && lasted >= (limit.minUptime ?? Infinity)) {
    // The crash that may have ended it is not one of the short runs.
    tally.shortRuns = -1;
    tally.stable = true;
  } else tally.shortRuns = Math.max(tally.shortRuns, 0);
}

/** Counts a crash toward the child's own limit. */
function exceededLimit({ rules: { limit }, tally }: Child): Limit | null {
  if (!limit || !tally || (limit.untilStable && tally.stable)) return null;
  const count = limit.minUptime === null ? countIn(tally.window, tally.runTime, limit.period) : ++tally.shortRuns;
  return count > limit.max ? { max: limit.max, period: limit.period } : null;
}

function restartGroup(m: Machine, parent: Child, culprit: Child): void {
  const lane = laneFor(parent, false);
  for (const key of groupOf(parent.rules.supervisor!.strategy, parent.branch!.members, culprit.key)) {
    const child = m.get(key);
    const running = child.busy && child !== culprit;
    if (child.busy) doom(m, child, lane);
    if (running && child.rules.restart === 'temporary' && !child.renewal) {
      if (child.wish === 'up') keepDown(m, child, 'finished', cancelled(child));
      continue;
    }
    const follows = child.wish === 'up' || (child.wish === 'finished' && child.rules.step);
    // The delay of an optional child holds up no one else.
    if (!follows || child.held || (child.rules.optional && child.delay)) continue;
    if (running || !child.queued) child.isRestart = true;
    enqueue(m, child, lane);
  }
}

function finish(m: Machine, child: Child, counts: boolean): void {
  const parent = m.parentOf(child)!;
  succeed(m, child);
  keepDown(m, child, 'finished', null);
  if (!counts || !child.rules.significant) return;
  parent.branch!.someFinished = true;
  const { autoShutdown } = parent.rules.supervisor!;
  if (autoShutdown === 'any_significant' || (autoShutdown === 'all_significant' && !hasWork(m, parent))) {
    close(m, parent, 'done');
  }
}

/** Whether a significant child runs, or is about to. */
export function hasWork(m: Machine, { branch }: Child): boolean {
  for (const key of branch!.members) {
    const { wish, rules, renewal } = m.get(key);
    if (wish === 'up' && (renewal?.rules ?? rules).significant) return true;
  }
  return false;
}

function isStepGroup({ rules }: Child): boolean {
  return rules.step && rules.supervisor?.sort === 'instances';
}

/** An optional instance never fails its group, but whoever asked for the group must hear that it did not start. */
function tellGroup(m: Machine, instance: Child, problem: Problem): void {
  const group = m.parentOf(instance)!;
  if (group.rules.supervisor!.sort === 'instances' && group.sponsor !== 'add' && !group.doomed) {
    m.tellAll(group, 'onStart', problem);
  }
}

function giveUpRenewal(m: Machine, child: Child): void {
  if (child.renewal?.replaces) m.order({ do: 'reloaded', child, ok: false });
  child.renewal = null;
}

function failedStart({ path }: Child, run: Run): Problem {
  return { why: 'failedStart', path, run };
}
