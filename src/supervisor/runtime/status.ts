import type { Branch } from './branch.js';
import type { Child } from './child.js';
import { type ChildExit, describeExit } from '../report/events.js';
import { formatSeconds, messageOf } from '../report/wording.js';
import type { ChildStatus, ExitSummary } from '../report/status.js';

const ROOT_STATES = { booting: 'starting', running: 'running', stopping: 'stopping', ended: 'stopped' } as const;

/** @internal */
export function rootStatus(root: Branch, uptime: number, lastExit: ChildExit | null): ChildStatus {
  const state = ROOT_STATES[root.machine?.mode ?? 'ended'];
  const children = statusBelow(root);
  return {
    id: root.name,
    path: '',
    kind: 'supervisor',
    state,
    ok: state === 'running' && children.every((child) => child.ok),
    waitingFor: state === 'starting' || state === 'stopping' ? 'its children' : null,
    pid: null,
    restarts: 0,
    uptime: state === 'stopped' ? null : uptime,
    lastExit: summarize(lastExit),
    nextRun: null,
    listen: [],
    children,
  };
}

/** @internal */
export function childStatus(child: Child): ChildStatus {
  const { plan, state, current, timetable } = child;
  const children = child.branch ? statusBelow(child.branch) : [];
  return {
    id: plan.id,
    path: child.path,
    kind: plan.kind.name,
    state,
    ok: state === 'running' ? children.every((below) => below.ok) : timetable !== null || isExcused(child),
    waitingFor: state === 'waiting' ? reasonToWait(child) : (current?.awaited ?? null),
    pid: current?.pid ?? null,
    restarts: child.restarts,
    uptime: current?.uptime ?? null,
    lastExit: summarize(child.lastExit),
    nextRun: timetable?.active && Number.isFinite(timetable.at) ? timetable.at : null,
    listen: child.env.addresses(child, plan.launcher),
    children,
  };
}

function statusBelow(branch: Branch): ChildStatus[] {
  return Array.from(branch.children.values(), childStatus);
}

/** Whether it is down on purpose, or below a supervisor that is. */
function isExcused({ parent, slot }: Child): boolean {
  if (parent.open) return slot.wish === 'finished' || slot.wish === 'stopped';
  return parent.owner !== null && isExcused(parent.owner);
}

function reasonToWait({ timetable, parent, slot }: Child): string {
  if (timetable) return 'its next scheduled run';
  if (!parent.open) return 'its supervisor';
  return slot.alarm ? `a restart delay of ${formatSeconds(slot.delay)}` : 'its turn';
}

function summarize(exit: ChildExit | null): ExitSummary | null {
  return exit && { ...exit, error: exit.failed ? messageOf(exit.error) : null, description: describeExit(exit) };
}
