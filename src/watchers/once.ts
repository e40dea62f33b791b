import { checkFunction, isObject, wrongType } from '../loop/arguments.js';
import { toSignedSeconds, type Duration } from '../loop/duration.js';
import { stateError } from '../loop/errors.js';
import { onAbort } from './abort.js';
import type { Descriptor } from './descriptors.js';
import { IoWatcher } from './io.js';
import type { WatcherOptions } from './options.js';
import { TimerWatcher } from './timer.js';
import type { Watcher } from './watcher.js';

type OnceCallback = (revents: number) => unknown;

/**
 * Waits until the descriptor is ready or the time is up, whichever comes first, and gives the events. Either may be
 * null or undefined, and a negative timeout is none. The promise rejects if `options.signal` aborts, with its reason,
 * or if the loop is closed.
 */
export function once(
  fd: Descriptor | null | undefined,
  events: number,
  timeout?: Duration | null,
  options?: WatcherOptions,
): Promise<number>;
/** The same, with null in the place of the callback. */
export function once(
  fd: Descriptor | null | undefined,
  events: number,
  timeout: Duration | null | undefined,
  callback?: null,
  options?: WatcherOptions,
): Promise<number>;
/** The same, with a callback in place of the promise. */
export function once(
  fd: Descriptor | null | undefined,
  events: number,
  timeout: Duration | null | undefined,
  callback: OnceCallback,
  options?: WatcherOptions,
): void;
export function once(
  fd: Descriptor | null = null,
  events: number,
  timeout: Duration | null = null,
  callback: OnceCallback | WatcherOptions | null = null,
  options?: WatcherOptions,
): Promise<number> | void {
  if (callback === null) return promised(fd, events, timeout, options);
  if (!isObject(callback))
    return void race(fd, events, timeout, checkFunction(callback as OnceCallback, 'callback'), options);
  if (options !== undefined) throw wrongType('callback', 'a function or null, since options follow it', callback);
  return promised(fd, events, timeout, callback);
}

function promised(
  fd: Descriptor | null,
  events: number,
  timeout: Duration | null,
  options: WatcherOptions | undefined,
): Promise<number> {
  let settle: (revents: number) => void;
  // Outside the promise, so that bad arguments throw at the call.
  const { _engine: engine } = race(fd, events, timeout, (revents) => settle(revents), options);
  const signal = options?.signal;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const letGo = (): void => {
      untie?.();
      engine.closeHandlers.delete(onClose);
    };
    const fail = (error: Error): void => {
      letGo();
      reject(error);
    };
    const onClose = (): void => fail(stateError('ERR_LOOP_CLOSED', 'the loop was closed while once() waited'));
    const untie = signal && onAbort(signal, () => fail(signal.reason as Error));
    if (!engine.driven) engine.closeHandlers.add(onClose);
    settle = (revents) => {
      letGo();
      resolve(revents);
    };
  });
}

/** Gives one of the watchers that it has started. */
function race(
  fd: Descriptor | null,
  events: number,
  timeout: Duration | null,
  callback: OnceCallback,
  options: WatcherOptions | undefined,
): Watcher {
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
  return watchers[0];
}
