import { addon, ENDED } from './addon.js';
import { MINPRI } from './constants.js';
import type { Engine } from './engine.js';
import { orThrow } from './errors.js';

/**
 * A native watcher for evisor's own use, such as the one on a child's pidfd. It keeps nothing alive, and is called
 * before any user's watcher, so that the events that it feeds take their places in the same iteration.
 */
export class Hook {
  readonly #engine: Engine;
  readonly #callback: (revents: number) => void;
  #slot: number;
  #stopped = false;

  // Their priority in libev is the lowest, so that they never hold back an idle watcher.
  static io(engine: Engine, fd: number, events: number, callback: (revents: number) => void): Hook {
    const slot = orThrow(addon.startIo(engine.open(), MINPRI, fd, events), 'fcntl', `cannot watch descriptor ${fd}`);
    return new Hook(engine, slot, callback);
  }

  static timer(engine: Engine, after: number, repeat: number, callback: () => void): Hook {
    return new Hook(engine, addon.startTimer(engine.open(), MINPRI, after, repeat), callback);
  }

  static at(engine: Engine, time: number, callback: () => void): Hook {
    return new Hook(engine, addon.startPeriodic(engine.open(), MINPRI, time, 0), callback);
  }

  static of(engine: Engine, kind: number, callback: () => void): Hook {
    return new Hook(engine, addon.start(engine.open(), MINPRI, kind), callback);
  }

  private constructor(engine: Engine, slot: number, callback: (revents: number) => void) {
    this.#engine = engine;
    this.#callback = callback;
    this.#slot = slot;
    engine.hooks.set(slot, this);
    engine.touch();
  }

  stop(): void {
    this.#stopped = true;
    if (this.#slot < 0) return;
    addon.stop(this.#engine.id, this.#slot);
    this.#forgetSlot();
  }

  /** Notes an event of a batch, and gives the function that delivers it unless the hook has been stopped by then. */
  receive(revents: number): () => void {
    if (revents & ENDED) this.#forgetSlot();
    return () => {
      if (!this.#stopped) this.#callback(revents & ~ENDED);
    };
  }

  #forgetSlot(): void {
    this.#engine.hooks.delete(this.#slot);
    this.#slot = -1;
  }
}
