// io and idle watchers fire for as long as a condition holds, so they would spin while the body of `for await` runs.
import { ERROR, READ, WRITE } from '../loop/constants.js';
import type { Entry } from '../loop/entry.js';

/** Takes the native watcher away, and leaves the entry active. */
export function pauseLevel(entry: Entry): void {
  if (!entry.active) return;
  entry.extend().paused = true;
  entry.engine.unbind(entry);
  entry.engine.bind(entry, () => {});
}

export function resumeLevel(entry: Entry, attach: (loop: number, priority: number) => number): void {
  if (!entry.extras?.paused) return;
  entry.extras.paused = false;
  entry.engine.unbind(entry);
  try {
    entry.engine.bind(entry, attach(entry.engine.open(), entry.priority));
  } catch {
    // The body has closed the descriptor.
    entry.engine.deactivate(entry);
    entry.engine.feed(entry, ERROR | READ | WRITE);
  }
}
