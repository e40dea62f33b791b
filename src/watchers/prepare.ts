import { Kind } from '../loop/addon.js';
import { BareWatcher } from './bare.js';
import type { Callback, WatcherOptions } from './options.js';

/** Creates a {@link PrepareWatcher} and starts it. */
export function prepare<Data = unknown>(
  callback: Callback<PrepareWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): PrepareWatcher<Data> {
  return new PrepareWatcher(callback, options).start();
}

/** Called each time just before the process blocks. Watchers started here take part in that wait. */
export class PrepareWatcher<Data = unknown> extends BareWatcher<Data> {
  constructor(callback: Callback<PrepareWatcher<Data>> | null, options?: WatcherOptions<Data>) {
    super(Kind.prepare, callback, options);
  }
}
