import { checkBoolean, checkInteger, checkOptions, outOfRange, wrongType } from '../loop/arguments.js';
import { MAXPRI, MINPRI } from '../loop/constants.js';
import type { ErrorHandler, Loop } from '../loop/loop.js';

/** Called with the watcher and its events. Returning a promise that rejects counts as throwing. */
export type Callback<W> = {
  // As a method, so that an IoWatcher, whose callback takes an IoWatcher, still counts as a Watcher.
  // With a result of `unknown`, the type of `t` in `const t = timer(1, 0, () => t.stop())` would depend on itself.
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  call(watcher: W, revents: number): any;
}['call'];

/** What every watcher takes after its callback. */
export interface WatcherOptions<Data = unknown> {
  /** By default, this thread's default loop. */
  loop?: Loop | undefined;
  /** From `MINPRI` to `MAXPRI`; others are clamped. The default is 0. */
  priority?: number | undefined;
  /** Whether it keeps the process, or `run()`, from ending while it is active. The default is true. */
  keepalive?: boolean | undefined;
  /** Anything; kept as `watcher.data`. */
  data?: Data | undefined;
  /** Stops the watcher for good when it aborts. */
  signal?: AbortSignal | undefined;
  /** Told when the callback throws, in place of the loop's `onError`. */
  onError?: ErrorHandler | undefined;
}

export const WATCHER_OPTIONS: readonly string[] = ['loop', 'priority', 'keepalive', 'data', 'signal', 'onError'];

/** Splits a kind's own true-or-false option from the common ones. */
export function takeFlag<Options extends WatcherOptions, Name extends keyof Options & string>(
  options: Options | undefined,
  name: Name,
): [boolean, Omit<Options, Name> | undefined] {
  if (options === undefined) return [false, undefined];
  const { [name]: flag = false, ...rest } = checkOptions(options, 'options', [...WATCHER_OPTIONS, name]);
  return [checkBoolean(flag, name), rest];
}

export function checkPriority(value: unknown): number {
  if (typeof value !== 'number') throw wrongType('priority', 'an integer', value);
  if (Math.trunc(value) !== value) throw outOfRange('priority', 'an integer', value);
  return Math.min(Math.max(value, MINPRI), MAXPRI) | 0;
}

export function checkCallback<T>(value: T): T {
  if (typeof value === 'function' || value === null) return value;
  throw wrongType('callback', 'a function, or null for a watcher that is read with for await', value);
}

/** Any 32 bits, written with or without a sign. */
export function checkRevents(value: unknown): number {
  return checkInteger(value, 'revents', -0x80000000, 0xffffffff) | 0;
}
