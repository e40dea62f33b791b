import { addon, ENDED } from './addon.js';
import { MINPRI, TIMER } from './constants.js';
import type { Engine } from './engine.js';
import type { Entry } from './entry.js';
import { orThrow } from './errors.js';
import { deadlineIn, type Timed } from './timers.js';

/**
 * A watcher for evisor's own use, such as the one on a child's pidfd. It keeps nothing alive, and is called before any
 * user's watcher, so that the events that it feeds take their places in the same iteration.
 */
export abstract class Hook {
  readonly #callback: (revents: number) => void;
  #stopped = false;

  // Their priority in libev is the lowest, so that they never hold back an idle watcher.
  static io(engine: Engine, fd: number, events: number, callback: (revents: number) => void): Hook {
    const slot = orThrow(addon.startIo(engine.open(), MINPRI, fd, events), 'fcntl', `cannot watch descriptor ${fd}`);
    return new NativeHook(engine, slot, callback);
  }

  static timer(engine: Engine, after: number, repeat: number, callback: () => void): Hook {
    return new TimerHook(engine, after, repeat, callback);
  }

  /** At a time on the wall clock. `entry` then becomes pending, in its place among the periodic watchers. */
  static at(engine: Engine, time: number, entry: Entry, callback: () => void): Hook {
    return new NativeHook(engine, addon.startPeriodic(engine.open(), time, 0), callback, entry);
  }

  static of(engine: Engine, kind: number, callback: () => void): Hook {
    return new NativeHook(engine, addon.start(engine.open(), MINPRI, kind), callback);
  }

  protected constructor(callback: (revents: number) => void) {
    this.#callback = callback;
  }

  stop(): void {
    this.#stopped = true;
    this.release();
  }

  protected abstract release(): void;

  /** Has the events delivered once the whole batch is noted, unless the hook has been stopped by then. */
  protected defer(engine: Engine, revents: number): void {
    engine.hookCalls.push(() => {
      if (!this.#stopped) this.#callback(revents);
    });
  }
}

class NativeHook extends Hook {
  readonly #engine: Engine;
  #slot: number;

  constructor(
    engine: Engine,
    slot: number,
    callback: (revents: number) => void,
    readonly entry?: Entry,
  ) {
    super(callback);
    this.#engine = engine;
    this.#slot = slot;
    engine.hooks.set(slot, this);
    engine.touch();
  }

  receive(revents: number): void {
    if (revents & ENDED) this.#forgetSlot();
    this.defer(this.#engine, revents & ~ENDED);
  }

  protected release(): void {
    if (this.#slot < 0) return;
    addon.stop(this.#engine.id, this.#slot);
    this.#forgetSlot();
  }

  #forgetSlot(): void {
    this.#engine.hooks.delete(this.#slot);
    this.#slot = -1;
  }
}

class TimerHook extends Hook implements Timed {
  readonly #engine: Engine;
  #slot: number;

  constructor(
    engine: Engine,
    after: number,
    readonly _repeat: number,
    callback: () => void,
  ) {
    super(callback);
    engine.open();
    this.#engine = engine;
    this.#slot = engine.timers.add(this, deadlineIn(after));
  }

  _expire(): void {
    if (this._repeat === 0) this.release();
    this.defer(this.#engine, TIMER);
  }

  protected release(): void {
    if (this.#slot >= 0) this.#engine.timers.remove(this.#slot);
    this.#slot = -1;
  }
}
