import type { Signal } from '../../loop/index.js';
import type { Keep } from '../../process/index.js';
import type { Sender, Link } from '../mailbox/sender.js';
import type { SupervisorEventFields } from '../report/events.js';
import type { Commons, Seat } from '../services/commons.js';
import type { Run, Terminal } from '../spec/run.js';
import type { ContextSource } from './context.js';

/** A run of a built-in kind, which can tell and do more than a custom one. */
export interface BuiltInRun extends Run {
  /** What it waits for before it calls `host.ready()`, if that is not what its launcher says. Read anew each time. */
  readonly awaits?: string;
  /** Why it is not ready yet, such as a probe's last error. It is told if the start times out. */
  readonly obstacle?: string;
  /** What the run says of itself, as by `STATUS=`. */
  readonly statusText?: string;
  /** Whether its readiness came from this very run, if that is not what its launcher says. */
  readonly proven?: boolean;
  /** It has proved itself. The run that it replaces, if any, is stopped next. */
  settled?(): void;
  /** Signals the process itself, and not its group. False if it has ended. */
  signal?(signal: Signal): boolean;
  /** Undefined if it has no terminal. */
  attach?(): Terminal | undefined;
  /** Takes in whatever has arrived from the run. Called before any timeout is judged. */
  catchUp?(): void;
  /** The run as JSON, for its launcher's `resume()`. It changes nothing. A run without it cannot outlast a hand-over. */
  save?(keep: Keep): unknown;
}

/** All that the runtime offers one run. Kinds and services know nothing else of it. */
export interface Host extends Seat {
  readonly commons: Commons;
  readonly source: ContextSource;
  /** Its number among a child's `instances`. */
  readonly instance: number | undefined;
  readonly state: 'starting' | 'running' | 'stopping' | 'ended';
  /** Whether it has been told to `kill()`. */
  readonly forced: boolean;
  /** Whether another run of this child is to follow, or has taken its place. */
  readonly wanted: boolean;
  readonly settle: number;
  readonly shutdownTimeout: number;
  /** The run that serves until this one has proved itself, in a reload or an upgrade. */
  readonly replaces: BuiltInRun | undefined;
  readonly sender: Sender;

  // Set by the kinds that have them.
  object: object | undefined;
  exitStatus: { code: number | null; signal: string | null } | undefined;

  ready(): void;
  /** Stops the run, which then counts as failed however it ends. */
  fail(error: unknown): void;
  /** Asks for a new run in place of this one, which counts toward no limit. It overlaps this one where it can. */
  renew(): void;
  /** Lets the start or stop that is under way take at least this much longer. */
  extend(seconds: number): void;
  emit<T extends keyof SupervisorEventFields>(type: T, fields: SupervisorEventFields[T]): void;
  /** Opens the run's mailbox to senders. */
  expose(link: Link): void;
}
