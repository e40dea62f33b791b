import { checkBoolean, checkOptions } from '../loop/arguments.js';
import { Entry } from '../loop/entry.js';
import { stateError } from '../loop/errors.js';
import { defaultEngine, engineOf, loopOf, type Loop } from '../loop/loop.js';
import { onAbort } from './abort.js';
import {
  applyOptions,
  checkCallback,
  checkPriority,
  checkRevents,
  WATCHER_OPTIONS,
  type Callback,
  type WatcherOptions,
} from './options.js';

/** @internal What a start has made: a native slot, or the function that undoes it. */
export type Hold = number | (() => void);

/** What all watchers have in common. An active one lives without a reference to it; a stopped one is plain garbage. */
export abstract class Watcher<Data = unknown> {
  /** Anything that the user wants to keep with the watcher. */
  declare data: Data;
  /** @internal */
  declare readonly entry: Entry;

  protected constructor(callback: Callback<never> | null, options: WatcherOptions<Data> | undefined) {
    checkCallback(callback);
    const loop = options === undefined ? undefined : checkOptions(options, 'options', WATCHER_OPTIONS).loop;
    this.entry = new Entry(loop === undefined ? defaultEngine : engineOf(loop, 'loop'), this, callback);
    this.data = options?.data as Data;
    if (options !== undefined) applyOptions(this.entry, options);
  }

  /** @internal Begins to watch, or throws and changes nothing. */
  protected abstract attach(loop: number, priority: number): Hold;

  /** Starts the watcher. It does nothing to an active one, or once its `signal` has aborted. */
  start(): this {
    const { entry } = this;
    if (entry.active || entry.extras?.signal?.aborted) return this;
    this.activate(this.attach(entry.engine.open(), entry.priority));
    return this;
  }

  /** Stops the watcher, and drops its pending events. */
  stop(): this {
    this.halt();
    return this;
  }

  /** The loop that it belongs to. */
  get loop(): Loop {
    return loopOf(this.entry.engine);
  }

  /** Whether it has been started, and has not stopped since. */
  get active(): boolean {
    return this.entry.active;
  }

  /** Whether it has events for which it is yet to be called. */
  get pending(): boolean {
    return this.entry.place >= 0;
  }

  /** The function to call. Setting it does not restart the watcher. */
  get callback(): Callback<this> | null {
    return this.entry.callback;
  }

  set callback(callback: Callback<this> | null) {
    this.entry.callback = checkCallback(callback);
  }

  /** Pending watchers of a higher priority are called first. Setting it restarts an active watcher. */
  get priority(): number {
    return this.entry.priority;
  }

  set priority(priority: number) {
    const before = this.entry.priority;
    this.entry.priority = checkPriority(priority);
    this.restart(() => (this.entry.priority = before));
  }

  /** Whether it keeps the process, or `run()`, from ending while it is active. */
  get keepalive(): boolean {
    return this.entry.keepalive;
  }

  set keepalive(keepalive: boolean) {
    const { entry } = this;
    if (checkBoolean(keepalive, 'keepalive') === entry.keepalive) return;
    entry.keepalive = keepalive;
    if (entry.active) entry.engine.countKeepalive(keepalive ? 1 : -1);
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
    this.entry.deliver(checkRevents(revents));
  }

  /** Makes the watcher pending with these events, whether it is active or not. */
  feedEvent(revents = 0): void {
    const { entry } = this;
    revents = checkRevents(revents);
    entry.engine.open();
    entry.engine.feed(entry, revents);
  }

  /** Drops the pending events and returns them, or 0. */
  clearPending(): number {
    const { entry } = this;
    if (entry.place < 0) return 0;
    const revents = entry.engine.queue.remove(entry);
    entry.extras?.notify(0);
    entry.extras?.afterEvent?.();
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
    const extras = this.entry.extend();
    if (extras.iterating) throw stateError('ERR_WATCHER_BUSY', 'this watcher is already being read with for await');
    extras.iterating = true;
    try {
      while (extras.unread !== 0 || this.active || this.pending) {
        let revents = extras.unread;
        extras.unread = 0;
        revents ||= await new Promise<number>((wake) => {
          extras.wake = wake;
          this.resume();
        });
        if (revents === 0) continue;
        this.pause();
        yield revents;
      }
    } finally {
      extras.iterating = false;
      this.halt();
    }
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `[${this.constructor.name} ${this.active ? 'active' : 'stopped'}${this.pending ? ', pending' : ''}]`;
  }

  /** @internal */
  halt(): void {
    const { entry } = this;
    if (entry.place >= 0) entry.engine.queue.remove(entry);
    entry.engine.deactivate(entry);
    const { extras } = entry;
    if (extras === undefined) return;
    extras.unread = 0;
    extras.paused = false;
    extras.notify(0);
  }

  /** @internal */
  protected activate(hold: Hold): void {
    const { entry } = this;
    entry.engine.bind(entry, hold);
    entry.engine.activate(entry);
    const { extras } = entry;
    if (extras?.signal) extras.untie = onAbort(extras.signal, () => this.halt());
  }

  /**
   * @internal Applies changed settings to an active watcher. The new start comes before the old one is undone, so a
   * signal is never without its handler, and if it fails, `undo` puts the settings back and the watcher goes on.
   */
  protected restart(undo?: () => void): void {
    const { entry } = this;
    if (!entry.active) return;
    let hold;
    try {
      hold = this.attach(entry.engine.open(), entry.priority);
    } catch (error) {
      undo?.();
      throw error;
    }
    entry.engine.unbind(entry);
    entry.engine.bind(entry, hold);
    // A reschedule function runs inside `attach`, and may have aborted the watcher's signal.
    if (!entry.active) entry.engine.unbind(entry);
    this.clearPending();
    if (entry.extras?.paused) this.pause();
  }

  /** @internal The body of `for await` is about to run. */
  protected pause(): void {}

  /** @internal `for await` wants the next value. */
  protected resume(): void {}
}
