import { safely } from '../../loop/index.js';
import { formatSize } from '../spec/size.js';
import { ExitError, UnresponsiveError } from './errors.js';
import { describeLimit, describeStatus, formatSeconds, messageOf, optionalHint } from './wording.js';

/** How one run ended. */
export interface ChildExit {
  /** Whether this was a failure, and not a normal end. */
  readonly failed: boolean;
  /** What the failure was. */
  readonly error: unknown;
  /** Whether the run had been asked to end. */
  readonly expected: boolean;
  /** A process's exit code. */
  readonly code: number | null;
  /** The name of the signal that ended a process. */
  readonly signal: string | null;
  /** How long the run lasted, in seconds. */
  readonly uptime: number;
  /** Only after `throw new Shutdown(reason)`. */
  readonly reason?: unknown;
}

/** The fields of each type of event, besides `type` and `path`. Times are in seconds. */
export interface SupervisorEventFields {
  /** A run has begun. */
  start: { readonly pid: number | null };
  /** A run is ready, or a step is done. */
  ready: { readonly pid: number | null; readonly uptime: number };
  /** A run is asked to stop, and will be forced after `timeout`. */
  stop: { readonly pid: number | null; readonly timeout: number };
  /** A run is forced. `timeout` is the shutdown timeout that it overran, or null if it was given no time. */
  kill: { readonly pid: number | null; readonly timeout: number | null };
  /** A run did not end when forced, and the supervisor goes on without it. Its `exit` follows. */
  abandoned: { readonly pid: number | null };
  /**
   * A run has ended. If `next` is `'restart'` or `'giveUp'`, that event follows. `'later'` means that the child comes
   * back with its group, by a call or on its schedule. `oldRunServes` is there if this was a new run on trial.
   */
  exit: ChildExit & {
    readonly pid: number | null;
    readonly next: 'restart' | 'giveUp' | 'later' | 'none';
    readonly oldRunServes?: true;
  };
  /** A child will be restarted after `delay`. This is restart `count` of the `intensity` that its supervisor allows. */
  restart: {
    readonly exit: ChildExit;
    readonly delay: number;
    readonly count: number;
    readonly intensity: { readonly max: number; readonly period: number } | null;
  };
  /** The child exceeded a limit, so `supervisor` (a path, or the root's id) stops its `siblings` and fails. */
  giveUp: {
    readonly exit: ChildExit;
    readonly supervisor: string;
    readonly max: number;
    readonly period: number;
    readonly siblings: number;
  };
  /** A process or thread wrote a line. */
  output: { readonly stream: 'stdout' | 'stderr'; readonly line: string };
  /** A health check failed, for the `count`th time in a row. At `max`, the run fails. */
  unhealthy: { readonly error: unknown; readonly count: number; readonly max: number };
  /** A run holds `memory` bytes, more than the `max` of its `maxMemory`, and is replaced. */
  overMemory: { readonly pid: number; readonly memory: number; readonly max: number };
  /** A time that the `cron` pattern of its `restartAt` names has come, and the run is replaced. */
  restartDue: { readonly cron: string };
  /** In a reload or an upgrade, a new run has taken the old one's place, or has failed to. */
  reload: { readonly ok: boolean };
  /** A job's time has come while its last run still goes on. */
  skipped: { readonly pid: number | null };
  /** A watched file changed, and the child is restarted. */
  change: { readonly file: string };
  /** Something went wrong that has no caller to tell, and supervision goes on. */
  warning: { readonly message: string; readonly error: unknown };
}

/** Something that happened to the child at `path`. `SupervisorEvent<'exit'>` is one type of the union. */
export type SupervisorEvent<T extends keyof SupervisorEventFields = keyof SupervisorEventFields> = {
  [K in T]: { readonly type: K; readonly path: string } & SupervisorEventFields[K];
}[T];

/** The default wording of an event: `PATH: TEXT`. That of `restart` and `giveUp` tells of the exit too. */
export function describeEvent(event: SupervisorEvent): string {
  return `${event.path}: ${describe(event)}`;
}

/** How a run ended, in a few words, and without its length. */
export function describeExit({ failed, error, expected, code, signal, reason }: ChildExit): string {
  if (isFinding(error)) return error.message;
  if (failed) return `failed (${messageOf(error)})`;
  if (expected) return 'stopped';
  if (reason !== undefined) return `shut down (${messageOf(reason)})`;
  return code === null && signal === null ? 'ended' : describeStatus(code, signal);
}

/** Whether a failure is one that the supervisor found, whose message reads as what the child did. */
export function isFinding(error: unknown): error is ExitError | UnresponsiveError {
  return safely(() => error instanceof ExitError || error instanceof UnresponsiveError) === true;
}

function describe(event: SupervisorEvent): string {
  switch (event.type) {
    case 'start':
      return event.pid === null ? 'started' : `started with pid ${event.pid}`;
    case 'ready':
      return `ready after ${formatSeconds(event.uptime)}`;
    case 'stop':
      return 'stopping';
    case 'kill':
      return event.timeout === null
        ? 'forcing it to stop'
        : `did not stop within ${formatSeconds(event.timeout)}; forcing it`;
    case 'abandoned':
      return 'did not end when forced; going on without it';
    case 'exit':
      if (event.oldRunServes) return `the new run ${describeRun(event)}; the old run still serves`;
      return describeRun(event) + (event.failed && !event.expected ? AFTER_FAILURE[event.next] : '');
    case 'restart': {
      const { exit, delay, count, intensity } = event;
      const tally = intensity ? ` (${count} of ${intensity.max} in ${formatSeconds(intensity.period)})` : '';
      return `${describeRun(exit)}; restarting ${delay > 0 ? `in ${formatSeconds(delay)}` : 'now'}${tally}`;
    }
    case 'giveUp': {
      const limit = describeLimit(event);
      return `${describeRun(event.exit)}; ${event.supervisor} gives up and stops its children (${limit})${optionalHint(event.siblings)}`;
    }
    case 'output':
      return event.line;
    case 'unhealthy':
      return `failed a health check (${event.count} of ${event.max}): ${messageOf(event.error)}`;
    case 'overMemory':
      return `uses ${formatSize(event.memory)} of memory, more than its maxMemory of ${formatSize(event.max)}; replacing it`;
    case 'restartDue':
      return `is due for a restart (${event.cron}); replacing it`;
    case 'reload':
      return event.ok ? 'its new run is in service' : 'its new run did not prove itself';
    case 'skipped':
      return 'skipped a scheduled run, since the last one still runs';
    case 'change':
      return `${event.file} changed; restarting`;
    case 'warning':
      return event.error === undefined ? event.message : `${event.message}: ${messageOf(event.error)}`;
  }
}

const AFTER_FAILURE = { restart: '', giveUp: '', later: '; it will run again', none: '; not restarting it' };

function describeRun(exit: ChildExit): string {
  if ((isFinding(exit.error) && exit.error instanceof UnresponsiveError) || (exit.expected && !exit.failed))
    return describeExit(exit);
  const when = exit.failed && exit.expected ? 'while stopping' : `after ${formatSeconds(exit.uptime)}`;
  return `${describeExit(exit)} ${when}`;
}
