import { monotonic } from '../loop/clock.js';
import { TIMER } from '../loop/constants.js';
import { toSeconds, toSignedSeconds, type Duration } from '../loop/duration.js';
import { Flag } from '../loop/entry.js';
import { deadlineIn } from '../loop/timers.js';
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
  #after!: number;
  /** @internal */
  _repeat: number;

  constructor(
    after: Duration,
    repeat: Duration,
    callback: Callback<TimerWatcher<Data>> | null,
    options?: WatcherOptions<Data>,
  ) {
    super(callback, options);
    this._flags |= Flag.timer;
    this._keepAfter(toSignedSeconds(after, 'after'));
    this._repeat = toSeconds(repeat, 'repeat');
  }

  /** Seconds from a start to the first call; a negative time is overdue. Setting it restarts an active watcher. */
  get after(): number {
    return this._flags & Flag.micros ? this.#after / 1e6 : this.#after;
  }

  set after(after: Duration) {
    this.set(after, this._repeat);
  }

  /** Seconds between calls, or 0. A new value takes effect at the next call or `again()`. */
  get repeat(): number {
    return this._repeat;
  }

  set repeat(repeat: Duration) {
    this._repeat = toSeconds(repeat, 'repeat');
  }

  /** Seconds until the next call. For a stopped timer, `after`. */
  get remaining(): number {
    const { _engine: engine, _slot: slot } = this;
    return Math.max(0, slot < 0 ? this.after : engine.timers.timeAt(slot) - monotonic());
  }

  // These two take a short cut for a timer with no extras. It also keeps their code from meeting other kinds.
  override start(): this {
    const engine = this._engine;
    if (this._extras !== engine.plain) return super.start();
    if (this._flags & Flag.active) return this;
    this._slot = engine.addTimer(this, this.after);
    this._flags |= Flag.active;
    if (this._flags & Flag.keepalive) engine.countKeepalive(1);
    return this;
  }

  override stop(): this {
    if (this._extras !== this._engine.plain || this._place >= 0) return super.stop();
    if (this._flags & Flag.active) this._release();
    return this;
  }

  /** Changes both times, and restarts an active watcher. */
  set(after: Duration, repeat: Duration = 0): this {
    const seconds = toSignedSeconds(after, 'after');
    this._repeat = toSeconds(repeat, 'repeat');
    this._keepAfter(seconds);
    this._restart();
    return this;
  }

  /**
   * Acts as if the timer had just run out, but without a call: drops pending events, and then counts `repeat` from
   * now, or stops the timer if that is 0. It is the cheap way to push a timeout back. `repeat` sets that first.
   */
  again(repeat?: Duration): this {
    if (repeat !== undefined) this.repeat = repeat;
    if (this._repeat === 0) return this.stop();
    if (this.active) this._engine.timers.move(this._slot, deadlineIn(this._repeat));
    else if (!this._extras.signal?.aborted) this._activate(this._engine.addTimer(this, this._repeat));
    if (this._place >= 0) this.clearPending();
    return this;
  }

  /** @internal */
  _expire(): void {
    const engine = this._engine;
    if (this._repeat === 0) {
      if (this._extras === engine.plain) this._release();
      else engine.deactivate(this);
    }
    engine.queue.add(this, TIMER);
  }

  /** @internal V8 puts a fraction in an object of its own, and the collector would have two to move for each timer. */
  private _keepAfter(seconds: number): void {
    const micros = (seconds * 1e6 + 0.5) | 0;
    if (micros / 1e6 === seconds) {
      this.#after = micros;
      this._flags |= Flag.micros;
    } else {
      this.#after = seconds;
      this._flags &= ~Flag.micros;
    }
  }

  /** @internal Not a #method, which would add a field to every timer. */
  private _release(): void {
    const engine = this._engine;
    engine.timers.remove(this._slot);
    this._slot = -1;
    this._flags &= ~Flag.active;
    if (this._flags & Flag.keepalive) engine.countKeepalive(-1);
  }

  /** @internal */
  protected _attach(): number {
    return this._engine.addTimer(this, this.after);
  }

  /** @internal */
  protected override _reprioritize(): void {
    if (this.active) this.clearPending();
  }
}
