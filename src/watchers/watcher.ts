import { checkAbortSignal, checkBoolean, checkFunction, checkOptions } from '../loop/arguments.js';
import { MINPRI } from '../loop/constants.js';
import type { Engine } from '../loop/engine.js';
import { Entry, Flag } from '../loop/entry.js';
import { stateError } from '../loop/errors.js';
import { defaultEngine, engineOf, loopOf, type Loop } from '../loop/loop.js';
import { nested } from '../loop/nesting.js';
import { onAbort } from './abort.js';
import {
  checkCallback,
  checkPriority,
  checkRevents,
  WATCHER_OPTIONS,
  type Callback,
  type WatcherOptions,
} from './options.js';

declare module '../loop/loop.js' {
  interface LoopTypes {
    watcher: Watcher;
  }
}

/** @internal What a start has made: a slot, or the function that undoes it. */
export type Hold = number | (() => void);

/** What all watchers have in common. An active one lives without a reference to it; a stopped one is plain garbage. */
export abstract class Watcher<Data = unknown> extends Entry {
  protected constructor(callback: Callback<never> | null, options: WatcherOptions<Data> | undefined) {
    super(options === undefined ? defaultEngine : engineIn(options), checkCallback(callback));
    if (options !== undefined) this._configure(options);
  }

  /** @internal Apart, so that the constructor is small enough to be compiled into its callers. */
  private _configure({ priority, keepalive, data, signal, onError }: WatcherOptions<Data>): void {
    if (priority !== undefined) this._rank(checkPriority(priority));
    if (keepalive !== undefined) this.keepalive = keepalive;
    if (data !== undefined) this.data = data;
    if (signal !== undefined) this._extend().signal = checkAbortSignal(signal, 'signal');
    if (onError !== undefined) this._extend().onError = checkFunction(onError, 'onError');
  }

  /** @internal */
  get _engine(): Engine {
    return this._extras.owner as Engine;
  }

  /** @internal Begins to watch, or throws and changes nothing. */
  protected abstract _attach(loop: number, priority: number): Hold;

  /** Starts the watcher. It does nothing to an active one, or once its `signal` has aborted. */
  start(): this {
    if (this.active || this._extras.signal?.aborted) return this;
    this._activate(this._attach(this._engine.open(), this.priority));
    return this;
  }

  /** Stops the watcher, and drops its pending events. */
  stop(): this {
    this._halt();
    return this;
  }

  /** The loop that it belongs to. */
  get loop(): Loop {
    return loopOf(this._engine);
  }

  /** Anything that the user wants to keep with the watcher. */
  get data(): Data {
    return this._extras.data as Data;
  }

  set data(data: Data) {
    this._extend().data = data;
  }

  /** The function to call. Setting it does not restart the watcher. */
  get callback(): Callback<this> | null {
    return this._callback;
  }

  set callback(callback: Callback<this> | null) {
    this._callback = checkCallback(callback);
  }

  /** Pending watchers of a higher priority are called first. Setting it restarts an active one, but moves no deadline. */
  get priority(): number {
    return (this._flags & Flag.rank) + MINPRI;
  }

  set priority(priority: number) {
    const before = this.priority;
    this._rank(checkPriority(priority));
    this._reprioritize(() => this._rank(before));
  }

  /** Whether it keeps the process, or `run()`, from ending while it is active. */
  get keepalive(): boolean {
    return (this._flags & Flag.keepalive) !== 0;
  }

  set keepalive(keepalive: boolean) {
    if (checkBoolean(keepalive, 'keepalive') === this.keepalive) return;
    this._flags ^= Flag.keepalive;
    if (this.active) this._engine.countKeepalive(keepalive ? 1 : -1);
  }

  /** Sets `keepalive`. */
  ref(): this {
    this.keepalive = true;
    return this;
  }

  /** Clears `keepalive`. */
  unref(): this {
    this.keepalive = false;
    return this;
  }

  /** Calls the callback now, as the loop would. */
  invoke(revents = 0): void {
    nested('invoke()', () => this._deliver(checkRevents(revents)));
  }

  /** Makes the watcher pending with these events, whether it is active or not. */
  feedEvent(revents = 0): void {
    revents = checkRevents(revents);
    this._engine.open();
    this._engine.feed(this, revents);
  }

  /** Drops the pending events and returns them, or 0. */
  clearPending(): number {
    if (this._place < 0) return 0;
    const revents = this._engine.queue.remove(this);
    this._extras.notify(0);
    this._extras.afterEvent?.();
    return revents;
  }

  /** The same as `stop()`, for `using`. */
  [Symbol.dispose](): void {
    this.stop();
  }

  /**
   * Gives the events of each call until the watcher stops. Those that come while the loop's body runs are ORed into
   * the next value. Leaving the loop stops the watcher.
   */
  async *[Symbol.asyncIterator](): AsyncGenerator<number, void, undefined> {
    const extras = this._extend();
    if (extras.iterating) throw stateError('ERR_WATCHER_BUSY', 'this watcher is already being read with for await');
    extras.iterating = true;
    try {
      while (extras.unread !== 0 || this.active || this.pending) {
        let revents = extras.unread;
        extras.unread = 0;
        revents ||= await new Promise<number>((wake) => {
          extras.wake = wake;
          this._resume();
        });
        if (revents === 0) continue;
        this._pause();
        yield revents;
      }
    } finally {
      extras.iterating = false;
      this._halt();
    }
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `[${this.constructor.name} ${this.active ? 'active' : 'stopped'}${this.pending ? ', pending' : ''}]`;
  }

  /** @internal */
  private _rank(priority: number): void {
    this._flags = (this._flags & ~Flag.rank) | (priority - MINPRI);
  }

  /** @internal */
  protected _activate(hold: Hold): void {
    this._engine.bind(this, hold);
    this._engine.activate(this);
    const extras = this._extras;
    if (extras.signal) extras.untie = haltOnAbort(this, extras.signal);
  }

  /**
   * @internal Applies changed settings to an active watcher. The new start comes before the old one is undone, so a
   * signal is never without its handler, and if it fails, `undo` puts the settings back and the watcher goes on.
   */
  protected _restart(undo?: () => void): void {
    if (!this.active) return;
    let hold;
    try {
      hold = this._attach(this._engine.open(), this.priority);
    } catch (error) {
      undo?.();
      throw error;
    }
    this._engine.unbind(this);
    this._engine.bind(this, hold);
    // A reschedule function runs inside `attach`, and may have aborted the watcher's signal.
    if (!this.active) this._engine.unbind(this);
    this.clearPending();
    if (this._extras.paused) this._pause();
  }

  /** @internal Applies a changed priority. */
  protected _reprioritize(undo: () => void): void {
    this._restart(undo);
  }

  /** @internal The body of `for await` is about to run. */
  protected _pause(): void {}

  /** @internal `for await` wants the next value. */
  protected _resume(): void {}
}

function engineIn(options: WatcherOptions): Engine {
  const { loop } = checkOptions(options, 'options', WATCHER_OPTIONS);
  return loop === undefined ? defaultEngine : engineOf(loop, 'loop');
}

// Apart, since a closure in the method would cost every start an allocation.
function haltOnAbort(entry: Entry, signal: AbortSignal): () => void {
  return onAbort(signal, () => entry._halt());
}
