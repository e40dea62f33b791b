import { addon } from '../loop/addon.js';
import { checkInteger } from '../loop/arguments.js';
import { orThrow } from '../loop/errors.js';
import type { Callback, WatcherOptions } from './options.js';
import { Watcher } from './watcher.js';

/** Creates an {@link AsyncWatcher} and starts it. */
export function asyncWatcher<Data = unknown>(
  callback: Callback<AsyncWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): AsyncWatcher<Data> {
  return new AsyncWatcher(callback, options).start();
}

/** Wakes the async watcher that has this token, from any thread. It does nothing unless that watcher is active. */
export function sendAsync(token: number): void {
  addon.sendAsync(checkInteger(token, 'token', 0, Number.MAX_SAFE_INTEGER));
}

/**
 * Called after it has been sent to, from this thread or another, even while `run()` blocks. Sends that come before a
 * call give that one call. They carry no data: put that in shared memory, or on a message port.
 */
export class AsyncWatcher<Data = unknown> extends Watcher<Data> {
  readonly #token = addon.newToken();

  constructor(callback: Callback<AsyncWatcher<Data>> | null, options?: WatcherOptions<Data>) {
    super(callback, options);
  }

  /** Names the watcher to {@link sendAsync}, in any thread of this process. It never changes, and is never reused. */
  get token(): number {
    return this.#token;
  }

  /** Whether it has been sent to, and the loop has yet to notice. */
  get sent(): boolean {
    return this._slot >= 0 && addon.isAsyncSent(this._engine.id, this._slot);
  }

  /** Has the watcher called in the loop's next iteration. It does nothing to a stopped one. */
  send(): this {
    addon.sendAsync(this.#token);
    return this;
  }

  /** Drops the pending events of an active watcher, as the restart of any other kind does. */
  set(): this {
    this._restart();
    return this;
  }

  /** @internal The native watcher stays, so that no send is lost. */
  protected override _restart(): void {
    if (this.active) this.clearPending();
  }

  /** @internal */
  protected _attach(loop: number): number {
    return orThrow(addon.startAsync(loop, this.#token), 'eventfd', 'cannot start an async watcher');
  }
}
