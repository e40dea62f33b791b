// io and idle watchers fire for as long as a condition holds, so they would spin while the body of `for await` runs.
import { ERROR, READ, WRITE } from '../loop/constants.js';
import type { Entry } from '../loop/entry.js';

/** Takes the native watcher away, and leaves the entry active. */
export function pauseLevel(entry: Entry): void {
  if (!entry.active) return;
  entry._extend().paused = true;
  entry._engine.unbind(entry);
  entry._engine.bind(entry, () => {});
}

export function resumeLevel(entry: Entry, attach: () => number): void {
  if (!entry._extras.paused) return;
  entry._extras.paused = false;
  entry._engine.unbind(entry);
  try {
    entry._engine.bind(entry, attach());
  } catch {
    // The body has closed the descriptor.
    entry._engine.deactivate(entry);
    entry._engine.feed(entry, ERROR | READ | WRITE);
  }
}
