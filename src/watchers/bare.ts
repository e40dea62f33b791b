import { addon } from '../loop/addon.js';
import type { Callback, WatcherOptions } from './options.js';
import { Watcher } from './watcher.js';

/** A watcher of a kind that has no settings. */
export abstract class BareWatcher<Data> extends Watcher<Data> {
  readonly #kind: number;

  protected constructor(kind: number, callback: Callback<never> | null, options: WatcherOptions<Data> | undefined) {
    super(callback, options);
    this.#kind = kind;
  }

  /** Restarts an active watcher. */
  set(): this {
    this._restart();
    return this;
  }

  /** @internal */
  protected _attach(loop: number, priority: number): number {
    return addon.start(loop, priority, this.#kind);
  }
}
