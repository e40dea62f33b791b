import { checkFunction, checkList, checkOptions, outOfRange, wrongType } from '../loop/arguments.js';
import { toSeconds, type Duration } from '../loop/duration.js';
import { CheckWatcher } from '../watchers/check.js';
import { toDescriptor, type Descriptor } from '../watchers/descriptors.js';
import { checkEvents, io, type IoWatcher } from '../watchers/io.js';
import type { WatcherOptions } from '../watchers/options.js';
import { PrepareWatcher } from '../watchers/prepare.js';
import { TimerWatcher } from '../watchers/timer.js';

/** What a foreign loop waits for. */
export interface ForeignWait {
  /** `events` is `READ`, `WRITE`, both, or 0 to leave the descriptor out. */
  fds?: readonly { fd: Descriptor; events: number }[] | undefined;
  /** The longest that it can wait; null for no limit. */
  timeout?: Duration | null | undefined;
}

/** A descriptor of a foreign loop that has become ready. */
export interface ReadyFd {
  fd: number;
  revents: number;
}

/** The two halves of a foreign loop's iteration. If either throws, the link stops, and the error goes to `onError`. */
export interface ForeignLoop {
  /** Called each time just before the process blocks. */
  prepare(): ForeignWait;
  /** Called each time after the process wakes, for whatever reason, so that the foreign loop can dispatch. */
  check(ready: ReadyFd[]): unknown;
}

/** Drives a foreign event loop from this one, until the link is stopped. */
export function integrate(foreign: ForeignLoop, options?: WatcherOptions): ForeignLink {
  return new ForeignLink(foreign, options);
}

/** The tie between a foreign loop and this one. */
export class ForeignLink {
  readonly #foreign: ForeignLoop;
  readonly #options: WatcherOptions;
  readonly #prepare: PrepareWatcher;
  readonly #check: CheckWatcher;
  readonly #timer: TimerWatcher;
  /** The io watchers of the wait that is under way, if there is one. */
  #waiting: IoWatcher[] | undefined;

  /** The same as {@link integrate}. */
  constructor(foreign: ForeignLoop, options?: WatcherOptions) {
    if (typeof foreign !== 'object' || foreign === null) throw wrongType('foreign', '{ prepare, check }', foreign);
    for (const name of ['prepare', 'check'] as const) checkFunction(Reflect.get(foreign, name), name);
    this.#foreign = foreign;
    this.#prepare = new PrepareWatcher(() => this.#guard(() => this.#beginWait()), options);
    this.#options = { ...options, keepalive: false };
    this.#check = new CheckWatcher(() => this.#guard(() => this.#dispatch()), this.#options);
    this.#timer = new TimerWatcher(0, 0, null, this.#options);
    this.#prepare.start();
    this.#check.start();
  }

  /** Whether the foreign loop is still being driven. */
  get active(): boolean {
    return this.#prepare.active;
  }

  /** Whether the link keeps the process, or `run()`, from ending. */
  get keepalive(): boolean {
    return this.#prepare.keepalive;
  }

  set keepalive(keepalive: boolean) {
    this.#prepare.keepalive = keepalive;
  }

  /** Ends the link. The foreign loop is not called again. */
  stop(): void {
    this.#prepare.stop();
    this.#check.stop();
    this.#endWait();
  }

  /** The same as `stop()`, for `using`. */
  [Symbol.dispose](): void {
    this.stop();
  }

  #beginWait(): void {
    this.#endWait();
    const { fds, timeout } = checkWait(this.#foreign.prepare());
    if (!this.active) return;
    // New watchers each time, since a number may have come to mean another file. Their callbacks never run: they
    // only wake the process, and the check watcher, which is called first, takes their events.
    this.#waiting = [];
    for (const { fd, events } of fds) this.#waiting.push(io(fd, events, null, this.#options));
    if (timeout !== null) this.#timer.set(timeout).start();
  }

  #dispatch(): unknown {
    if (!this.#waiting) return undefined;
    const ready = this.#waiting.map((watcher) => ({ fd: watcher.fd, revents: watcher.clearPending() }));
    this.#endWait();
    return this.#foreign.check(ready.filter(({ revents }) => revents !== 0));
  }

  #endWait(): void {
    for (const watcher of this.#waiting ?? []) watcher.stop();
    this.#waiting = undefined;
    this.#timer.stop();
  }

  /** A foreign loop that has failed would fail again at once, with the same descriptors ready. */
  #guard(step: () => unknown): unknown {
    const fail = (error: unknown): never => {
      this.stop();
      throw error;
    };
    try {
      const result = step();
      return result instanceof Promise ? result.catch(fail) : undefined;
    } catch (error) {
      return fail(error);
    }
  }
}

function checkWait(result: ForeignWait): { fds: { fd: number; events: number }[]; timeout: number | null } {
  const name = 'the result of prepare()';
  if (result instanceof Promise) throw wrongType(name, '{ fds, timeout }, given at once', result);
  const { fds = [], timeout = null } = checkOptions(result, name, ['fds', 'timeout']);
  if (typeof timeout === 'number' && timeout < 0)
    throw outOfRange(`timeout in ${name}`, 'zero or more, or null for none', timeout);
  const wanted = checkList(fds, 'fds', (item, at) => {
    if (typeof item !== 'object' || item === null) throw wrongType(`${at} in ${name}`, '{ fd, events }', item);
    const { fd, events } = item as Record<string, unknown>;
    return {
      fd: toDescriptor(fd, `${at}.fd in ${name}`),
      events: events === 0 ? 0 : checkEvents(events, `${at}.events in ${name}`),
    };
  });
  return {
    fds: wanted.filter(({ events }) => events !== 0),
    timeout: timeout === null ? null : toSeconds(timeout, `timeout in ${name}`),
  };
}
