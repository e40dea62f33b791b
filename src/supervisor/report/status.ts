import type { ChildExit } from './events.js';

/** What sort of thing a child is. */
export type ChildKind = 'process' | 'task' | 'object' | 'thread' | 'supervisor' | 'custom';

/** Where a child is in its life. `'waiting'` is for a restart, for its turn to start, or for its next scheduled run. */
export type ChildState = 'starting' | 'running' | 'stopping' | 'waiting' | 'stopped';

/** How a run ended, as plain data. */
export interface ExitSummary extends Omit<ChildExit, 'error' | 'reason'> {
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
  /** What the present run has said of itself, with `STATUS=`. */
  readonly statusText: string | null;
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
