import { type Child, forerunnerOf, isOpen, isWanted, type Machine, membersOf } from '../machine/index.js';
import { type ChildExit, describeExit } from '../report/events.js';
import type { ChildState, ChildStatus, ExitSummary } from '../report/status.js';
import { formatSeconds, messageOf } from '../report/wording.js';
import type { Runtime } from './runtime.js';
import type { ChildSeat } from './seat.js';

export function stateOf(m: Machine, child: Child): ChildState {
  const run = child.run ?? child.draining?.[0];
  if (!run) return child.parent !== null && isWanted(m, child) ? 'waiting' : 'stopped';
  if (run.ending || child.branch?.mode === 'stopping') return 'stopping';
  return run.stage === 'up' ? 'running' : 'starting';
}

export function statusOf(runtime: Runtime, seat: ChildSeat): ChildStatus {
  const { m, commons } = runtime;
  const { child, plan } = seat;
  const state = stateOf(m, child);
  const host = runtime.hostOf(child.run);
  // An id stands for the child that has it now, until that has ended.
  const shown = membersOf(m, child).filter((below) => !forerunnerOf(m, below));
  const children = shown.map((below) => statusOf(runtime, runtime.seatOf(below)));
  const isRoot = child.parent === null;
  return {
    id: child.rules.id,
    path: child.path,
    kind: plan.kind.name,
    state,
    ok:
      state === 'running'
        ? children.every((below) => below.ok)
        : child.onDuty || (isExcused(m, child) && !hasFailedForGood(seat)),
    waitingFor:
      state === 'waiting'
        ? reasonToWait(m, child)
        : isRoot && state === 'stopping'
          ? 'its children'
          : (host?.awaited ?? null),
    statusText: host?.body?.statusText ?? null,
    pid: host?.pid ?? null,
    restarts: child.restarts,
    uptime: host?.uptime ?? null,
    lastExit: summarize(seat.lastExit),
    nextRun: seat.nextRun,
    listen: commons.addresses(seat, plan.launcher),
    children,
  };
}

/** Whether it is down on purpose, or below a supervisor that is. */
function isExcused(m: Machine, child: Child): boolean {
  const parent = m.parentOf(child);
  if (!parent) return false;
  return isOpen(parent) ? child.wish === 'finished' || child.wish === 'stopped' : isExcused(m, parent);
}

/** A temporary child counts as finished however it ends, but one that is optional stays in order to show that. */
function hasFailedForGood({ child, lastExit }: ChildSeat): boolean {
  return child.rules.optional && child.wish === 'finished' && !!lastExit?.failed && !lastExit.expected;
}

function reasonToWait(m: Machine, child: Child): string {
  if (child.onDuty) return 'its next scheduled run';
  if (!isOpen(m.parentOf(child))) return 'its supervisor';
  return child.delay && child.delay.due !== null
    ? `a restart delay of ${formatSeconds(child.delay.seconds)}`
    : 'its turn';
}

function summarize(exit: ChildExit | null): ExitSummary | null {
  if (!exit) return null;
  const { failed, expected, code, signal, uptime } = exit;
  const error = failed ? messageOf(exit.error) : null;
  return { failed, error, expected, code, signal, uptime, description: describeExit(exit) };
}
