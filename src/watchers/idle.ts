import { Kind } from '../loop/addon.js';
import { BareWatcher } from './bare.js';
import { pauseLevel, resumeLevel } from './level.js';
import type { Callback, WatcherOptions } from './options.js';

/** Creates an {@link IdleWatcher} and starts it. */
export function idle<Data = unknown>(
  callback: Callback<IdleWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): IdleWatcher<Data> {
  return new IdleWatcher(callback, options).start();
}

/**
 * Called in each iteration in which nothing of the same or a higher priority is pending, prepare and check watchers
 * aside. The process does not block while one is active.
 */
export class IdleWatcher<Data = unknown> extends BareWatcher<Data> {
  constructor(callback: Callback<IdleWatcher<Data>> | null, options?: WatcherOptions<Data>) {
    super(Kind.idle, callback, options);
  }

  /** @internal */
  protected override _pause(): void {
    pauseLevel(this);
  }

  /** @internal */
  protected override _resume(): void {
    resumeLevel(this, () => this._attach(this._engine.open(), this.priority));
  }
}
