// io and idle watchers fire for as long as a condition holds, so they would spin while the body of `for await` runs.
import { ERROR, READ, WRITE } from '../loop/constants.js';
import type { Hold, Watcher } from './watcher.js';

/** Takes the native watcher away, and leaves the watcher active. */
export function pauseLevel(watcher: Watcher): void {
  if (!watcher.active) return;
  watcher._extend().paused = true;
  watcher._engine.unbind(watcher);
  watcher._engine.bind(watcher, () => {});
}

export function resumeLevel(watcher: Watcher, attach: () => Hold): void {
  if (!watcher._extras.paused) return;
  watcher._extras.paused = false;
  watcher._engine.unbind(watcher);
  try {
    watcher._engine.bind(watcher, attach());
  } catch {
    // The body has closed the descriptor.
    watcher._engine.deactivate(watcher);
    watcher._engine.feed(watcher, ERROR | READ | WRITE);
  }
}
