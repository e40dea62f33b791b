import { Kind } from '../loop/addon.js';
import { BareWatcher } from './bare.js';
import type { Callback, WatcherOptions } from './options.js';

/** Creates a {@link ForkWatcher} and starts it. */
export function fork<Data = unknown>(
  callback: Callback<ForkWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): ForkWatcher<Data> {
  return new ForkWatcher(callback, options).start();
}

/** Called in the child of `forkProcess()`, before its loop does anything else. Never called in the parent. */
export class ForkWatcher<Data = unknown> extends BareWatcher<Data> {
  constructor(callback: Callback<ForkWatcher<Data>> | null, options?: WatcherOptions<Data>) {
    super(Kind.fork, callback, options);
    this._extend().survivesFork = true;
  }
}
