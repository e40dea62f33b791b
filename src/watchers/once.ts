import { checkFunction } from '../loop/arguments.js';
import { toSignedSeconds, type Duration } from '../loop/duration.js';
import { onAbort } from './abort.js';
import type { Descriptor } from './descriptors.js';
import { IoWatcher } from './io.js';
import type { WatcherOptions } from './options.js';
import { TimerWatcher } from './timer.js';
import type { Watcher } from './watcher.js';

/**
 * Waits until the descriptor is ready or the time is up, whichever comes first, and gives the events. Either may be
 * null, and a negative timeout is none. If `options.signal` aborts, the promise rejects with its reason.
 */
export function once(
  fd: Descriptor | null,
  events: number,
  timeout: Duration | null,
  callback?: null,
  options?: WatcherOptions,
): Promise<number>;
/** The same, with a callback in place of the promise. */
export function once(
  fd: Descriptor | null,
  events: number,
  timeout: Duration | null,
  callback: (revents: number) => unknown,
  options?: WatcherOptions,
): void;
export function once(
  fd: Descriptor | null,
  events: number,
  timeout: Duration | null,
  callback?: ((revents: number) => unknown) | null,
  options?: WatcherOptions,
): Promise<number> | void {
  if (callback !== undefined && callback !== null) {
    return race(fd, events, timeout, checkFunction(callback, 'callback'), options);
  }
  let settle: (revents: number) => void;
  // Outside the promise, so that bad arguments throw at the call.
  race(fd, events, timeout, (revents) => settle(revents), options);
  const signal = options?.signal;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const untie = signal && onAbort(signal, () => reject(signal.reason as Error));
    settle = (revents) => {
      untie?.();
      resolve(revents);
    };
  });
}

function race(
  fd: Descriptor | null,
  events: number,
  timeout: Duration | null,
  callback: (revents: number) => unknown,
  options: WatcherOptions | undefined,
): void {
  const watchers: Watcher[] = [];
  const finish = (_: Watcher, revents: number): unknown => {
    for (const watcher of watchers) {
      revents |= watcher.clearPending();
      watcher.stop();
    }
    return callback(revents);
  };
  const seconds = timeout === null ? -1 : toSignedSeconds(timeout, 'timeout');
  if (fd !== null) watchers.push(new IoWatcher(fd, events, finish, options));
  if (seconds >= 0) watchers.push(new TimerWatcher(seconds, 0, finish, options));
  if (watchers.length === 0) throw new TypeError('fd is null and there is no timeout, so once() would wait for ever');
  for (const watcher of watchers) watcher.start();
}
