import { addon, Kind } from '../loop/addon.js';
import { stateError } from '../loop/errors.js';
import { Hook } from '../loop/hook.js';
import type { Callback, WatcherOptions } from './options.js';
import { Watcher, type Hold } from './watcher.js';
import { parseWhen, type Schedule, type When } from './when.js';

/** Carries what a reschedule function threw out of a start, to `onError`. */
class RescheduleFailure extends Error {}

let rescheduling = false;

/** Creates a {@link PeriodicWatcher} and starts it. */
export function periodic<Data = unknown>(
  when: When<PeriodicWatcher<Data>>,
  callback: Callback<PeriodicWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): PeriodicWatcher<Data> {
  return new PeriodicWatcher(when, callback, options).start();
}

/**
 * Called at times on the wall clock, whose jumps it follows. A `reschedule` function may not start or stop periodic
 * watchers. If it returns `Infinity`, the watcher waits for `again()`. If it throws or returns a past time, the
 * watcher stops, and the error goes to `onError`.
 */
export class PeriodicWatcher<Data = unknown> extends Watcher<Data> {
  #schedule: Schedule;
  #planned = NaN;
  #last = -Infinity;

  constructor(
    when: When<PeriodicWatcher<Data>>,
    callback: Callback<PeriodicWatcher<Data>> | null,
    options?: WatcherOptions<Data>,
  ) {
    super(callback, options);
    this.#schedule = parseWhen(when, this);
  }

  /** The time of the next call, in seconds since the epoch. NaN until a `reschedule` or `cron` watcher is started. */
  get at(): number {
    const { _engine: engine, _slot: slot } = this;
    if (slot >= 0) return addon.periodicAt(engine.id, slot);
    if (typeof this.#schedule === 'function') return this.#planned;
    const { offset, interval } = this.#schedule;
    return interval === 0 ? offset : offset + interval * (Math.floor((addon.wallTime() - offset) / interval) + 1);
  }

  /** Changes the schedule, and restarts an active watcher. */
  set(when: When<PeriodicWatcher<Data>>): this {
    refuseInReschedule();
    this.#schedule = parseWhen(when, this);
    this._restart();
    return this;
  }

  /** Stops and starts the watcher, so that its next time is worked out anew. */
  again(): this {
    if (this.active) this._restart();
    else this.stop().start();
    return this;
  }

  override start(): this {
    this.#begin(() => super.start());
    return this;
  }

  override stop(): this {
    refuseInReschedule();
    return super.stop();
  }

  /** @internal */
  protected override _restart(): void {
    this.#begin(() => super._restart());
  }

  /** @internal */
  protected override _reprioritize(): void {
    if (this.active) this.clearPending();
  }

  /** @internal */
  protected _attach(loop: number): Hold {
    const schedule = this.#schedule;
    if (typeof schedule !== 'function') return addon.startPeriodic(loop, schedule.offset, schedule.interval);

    // libev would call the function in the midst of its heap. So it gets one absolute time after another instead.
    const engine = this._engine;
    let trigger: Hook;
    const replan = (now: number): void => {
      trigger.stop();
      try {
        this._inContext((time) => this.#plan(schedule, time), now);
        if (this.active) trigger = Hook.at(engine, this.#planned, this, onTime);
      } catch (failure) {
        engine.deactivate(this);
        this._extras.notify(0);
        engine.report((failure as Error).cause, this);
      }
    };
    const onTime = (): void => {
      this.#last = this.#planned;
      replan(Math.max(addon.wallTime(), this.#last));
    };
    this.#plan(schedule, addon.wallTime());
    trigger = Hook.at(engine, this.#planned, this, onTime);
    const clock = Hook.of(engine, Kind.clock, () => {
      // A time that the clock has jumped over is due, and still gets its call.
      const now = addon.wallTime();
      if (this.#planned > now) replan(now);
    });
    return () => {
      trigger.stop();
      clock.stop();
    };
  }

  #plan(schedule: (now: number, last: number) => number, now: number): void {
    const outer = rescheduling;
    rescheduling = true;
    try {
      this.#planned = schedule(now, this.#last);
    } catch (cause) {
      throw new RescheduleFailure('reschedule failed', { cause });
    } finally {
      rescheduling = outer;
    }
  }

  #begin(start: () => void): void {
    refuseInReschedule();
    try {
      start();
    } catch (error) {
      if (!(error instanceof RescheduleFailure)) throw error;
      this._halt();
      this._engine.report(error.cause, this);
    }
  }
}

function refuseInReschedule(): void {
  if (!rescheduling) return;
  throw stateError(
    'ERR_IN_RESCHEDULE',
    'a reschedule function may not start or stop periodic watchers; return Infinity to park this one',
  );
}
