import type { Branch } from './branch.js';
import type { Child } from './child.js';
import { type ChildExit, describeExit } from './events.js';
import { formatSeconds, messageOf } from './wording.js';

/** What sort of thing a child is. */
export type ChildKind = 'process' | 'task' | 'object' | 'thread' | 'supervisor' | 'custom';

/** Where a child is in its life. `'waiting'` is for a restart, for its turn to start, or for its next scheduled run. */
export type ChildState = 'starting' | 'running' | 'stopping' | 'waiting' | 'stopped';

/** How a run ended, as plain data. */
export interface ExitSummary extends Omit<ChildExit, 'error'> {
  /** The failure's message. */
  readonly error: string | null;
  /** A few words, such as `exited with code 1`. */
  readonly description: string;
}

/** A snapshot of a child or of the root, and of all below it. It survives `JSON.stringify()` unchanged. */
export interface ChildStatus {
  /** Its id among its siblings. */
  readonly id: string;
  /** Empty for the root. */
  readonly path: string;
  /** What sort of child it is. */
  readonly kind: ChildKind;
  /** Where it is in its life. */
  readonly state: ChildState;
  /**
   * Whether all here that should be up is ready. A child that has finished, was stopped by `stopChild()` or is a job
   * between runs need not be up.
   */
  readonly ok: boolean;
  /** For a child that is starting, stopping or waiting: words that follow "waiting for". */
  readonly waitingFor: string | null;
  /** The pid of the present run, if that has one. */
  readonly pid: number | null;
  /** How often its supervisor has restarted it, alone or in a group. */
  readonly restarts: number;
  /** The age of the present run, in seconds. */
  readonly uptime: number | null;
  /** How its latest run ended. */
  readonly lastExit: ExitSummary | null;
  /** When a job is next due, in epoch seconds. */
  readonly nextRun: number | null;
  /** The addresses in `listen`. Port 0 shows the port that was chosen, once it is bound. */
  readonly listen: string[];
  /** A supervisor's children, in order. */
  readonly children: ChildStatus[];
}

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
    listen: plan.launcher.listen?.map((listener) => child.env.sockets.describe(listener)) ?? [],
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
