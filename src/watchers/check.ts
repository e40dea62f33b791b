import { Kind } from '../loop/addon.js';
import { BareWatcher } from './bare.js';
import type { Callback, WatcherOptions } from './options.js';

/** Creates a {@link CheckWatcher} and starts it. */
export function check<Data = unknown>(
  callback: Callback<CheckWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): CheckWatcher<Data> {
  return new CheckWatcher(callback, options).start();
}

/** Called each time just after the process wakes, before the other watchers of its priority. */
export class CheckWatcher<Data = unknown> extends BareWatcher<Data> {
  constructor(callback: Callback<CheckWatcher<Data>> | null, options?: WatcherOptions<Data>) {
    super(Kind.check, callback, options);
  }
}
