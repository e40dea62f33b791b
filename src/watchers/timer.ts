import { addon } from '../loop/addon.js';
import { toSeconds, toSignedSeconds, type Duration } from '../loop/duration.js';
import type { Callback, WatcherOptions } from './options.js';
import { Watcher } from './watcher.js';

/** Creates a {@link TimerWatcher} and starts it. */
export function timer<Data = unknown>(
  after: Duration,
  repeat: Duration,
  callback: Callback<TimerWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): TimerWatcher<Data> {
  return new TimerWatcher(after, repeat, callback, options).start();
}

/**
 * Called `after` a time on the monotonic clock, and then every `repeat` unless that is 0. It is never early, counted
 * from the call that starts it, and does not drift.
 */
export class TimerWatcher<Data = unknown> extends Watcher<Data> {
  #after: number;
  #repeat: number;

  constructor(
    after: Duration,
    repeat: Duration,
    callback: Callback<TimerWatcher<Data>> | null,
    options?: WatcherOptions<Data>,
  ) {
    super(callback, options);
    this.#after = toSignedSeconds(after, 'after');
    this.#repeat = toSeconds(repeat, 'repeat');
  }

  /** Seconds from a start to the first call; a negative time is overdue. Setting it restarts an active watcher. */
  get after(): number {
    return this.#after;
  }

  set after(after: Duration) {
    this.set(after, this.#repeat);
  }

  /** Seconds between calls, or 0. A new value takes effect at the next call or `again()`. */
  get repeat(): number {
    return this.#repeat;
  }

  set repeat(repeat: Duration) {
    this.#repeat = toSeconds(repeat, 'repeat');
    const { _engine: engine, _slot: slot } = this;
    if (slot >= 0) addon.setRepeat(engine.id, slot, this.#repeat);
  }

  /** Seconds until the next call. For a stopped timer, `after`. */
  get remaining(): number {
    const { _engine: engine, _slot: slot } = this;
    return Math.max(0, slot < 0 ? this.#after : addon.timerRemaining(engine.id, slot));
  }

  /** Changes both times, and restarts an active watcher. */
  set(after: Duration, repeat: Duration = 0): this {
    [this.#after, this.#repeat] = [toSignedSeconds(after, 'after'), toSeconds(repeat, 'repeat')];
    this._restart();
    return this;
  }

  /**
   * Acts as if the timer had just run out, but without a call: drops pending events, and then counts `repeat` from
   * now, or stops the timer if that is 0. It is the cheap way to push a timeout back. `repeat` sets that first.
   */
  again(repeat?: Duration): this {
    if (repeat !== undefined) this.repeat = repeat;
    if (this.#repeat === 0) return this.stop();
    const engine = this._engine;
    if (this._slot >= 0) {
      addon.timerAgain(engine.id, this._slot);
      engine.touch();
    } else if (!this._extras.signal?.aborted) {
      this._activate(addon.startTimer(engine.open(), this.priority, this.#repeat, this.#repeat));
    }
    if (this._place >= 0) this.clearPending();
    return this;
  }

  /** @internal */
  protected _attach(loop: number, priority: number): number {
    return addon.startTimer(loop, priority, this.#after, this.#repeat);
  }
}
