import type { Limit } from '../machine/limits.js';
import { describeLimit, describeStatus, formatSeconds, messageOf, plural } from './wording.js';

/** The `TypeError` or `RangeError` that a wrong spec gets. */
export interface SpecError extends Error {
  /** The keys and indexes that lead from the spec to the mistake, such as `['children', 2, 'restart']`. */
  location: (string | number)[];
}

/** The base of the errors that concern one child or supervisor. */
export class SupervisorError extends Error {
  override name = 'SupervisorError';

  constructor(
    /** The path of the child that the error is about, or the root's id. */
    readonly path: string,
    problem: string,
    cause?: unknown,
  ) {
    super(`${path}: ${problem}`, cause === undefined ? undefined : { cause });
  }
}

/** A child ended, timed out or was stopped before it was ready. `cause` is its failure, if it had one. */
export class ChildStartError extends SupervisorError {
  override name = 'ChildStartError';
}

/** A supervisor gave up on the child at `path`. `cause` is that child's last failure. */
export class RestartLimitError extends SupervisorError {
  override name = 'RestartLimitError';
  /** How many restarts the limit allowed. */
  readonly max: number;
  /** The limit's period, in seconds. */
  readonly period: number;

  constructor(path: string, { max, period }: Limit, cause: unknown) {
    const last = cause === undefined ? '' : `; the last failure: ${messageOf(cause)}`;
    super(path, `needed ${describeLimit({ max, period })}${last}`, cause);
    this.max = max;
    this.period = period;
  }
}

/** `start()` or `run()` was called on a supervisor that has not ended. */
export class AlreadyRunningError extends SupervisorError {
  override name = 'AlreadyRunningError';

  constructor(path: string) {
    super(path, 'is already running; wait for stop() or `ended` before starting it again');
  }
}

/** The call needs a running supervisor. */
export class NotRunningError extends SupervisorError {
  override name = 'NotRunningError';

  constructor(path: string) {
    super(path, 'the supervisor is not running');
  }
}

/** The supervisor already has a child with this id. */
export class DuplicateChildError extends SupervisorError {
  override name = 'DuplicateChildError';

  constructor(path: string) {
    super(path, 'there is already a child with this id');
  }
}

/** No child has this path. */
export class UnknownChildError extends SupervisorError {
  override name = 'UnknownChildError';

  constructor(path: string, hint = '') {
    super(path, `there is no such child.${hint}`);
  }
}

/** A pool already has `maxChildren` children. */
export class MaxChildrenError extends SupervisorError {
  override name = 'MaxChildrenError';

  constructor(path: string, max: number) {
    super(path, `is full, with maxChildren ${max}`);
  }
}

/** The run that was to answer has ended, or no run will come. `cause` is the run's failure, if it had one. */
export class ChildRestartedError extends SupervisorError {
  override name = 'ChildRestartedError';
}

/** A call got no answer in time. */
export class CallTimeoutError extends SupervisorError {
  override name = 'CallTimeoutError';

  constructor(path: string, method: string, timeout: number) {
    super(path, `${method}() was not answered within ${formatSeconds(timeout)}`);
  }
}

/** A child's queue of calls and casts is at its capacity. */
export class MailboxFullError extends SupervisorError {
  override name = 'MailboxFullError';

  constructor(path: string, method: string, capacity: number) {
    super(path, `cannot take ${method}(): its mailbox is full, with ${plural(capacity, 'message')}`);
  }
}

/** The failure of a process or thread that exited with a code other than 0, or was killed unasked. */
export class ExitError extends Error {
  override name = 'ExitError';

  constructor(
    /** The exit code, or null after a signal. */
    readonly code: number | null,
    /** The signal's name, or null after an exit. */
    readonly signal: string | null,
  ) {
    super(describeStatus(code, signal));
  }
}

/** The failure of a run that its supervisor stopped for not being ready in time, or for not being healthy. */
export class UnresponsiveError extends Error {
  override name = 'UnresponsiveError';

  constructor(
    /** The option whose check the run failed. */
    readonly check: 'startTimeout' | 'health' | 'watchdog' | 'maxMemory',
    message: string,
  ) {
    super(message);
  }
}

/** A hand-over has not taken place, and this program goes on. */
export class HandOverError extends Error {
  /** The name of the class. */
  override readonly name = 'HandOverError';
  /** Always `'ERR_HAND_OVER'`. */
  readonly code = 'ERR_HAND_OVER';

  /** @internal */
  constructor(
    message: string,
    /** What the new program gave to `refuse()`, if that was the cause. */
    readonly detail?: unknown,
  ) {
    super(message);
  }
}
