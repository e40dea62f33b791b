// A test gives a child a time limit that no run of the test reaches, and makes it run out when the moment has come.
import { loop, TimerWatcher } from 'evisor';
import { until } from '../../support/wait.js';

export const HOUR = 3600;

/** The active timers that were set for exactly this many seconds. */
export function timersOf(seconds) {
  return loop.watchers().filter((watcher) => watcher instanceof TimerWatcher && watcher.after === seconds);
}

/** Waits until there are `count` such timers, and makes them due. */
export async function runOut(seconds, count = 1) {
  await until(() => timersOf(seconds).length === count);
  for (const timer of timersOf(seconds)) timer.set(0);
}

/** Keeps the one such timer from running out. Call it before the loop has turned since the timer was set. */
export function holdBack(seconds) {
  const timers = timersOf(seconds);
  if (timers.length !== 1) throw new Error(`${timers.length} timers are set for ${seconds}s`);
  timers[0].set(HOUR);
}
