import { type Duration, TimerWatcher } from '../index.js';

/** A duration in a spec that has been checked. */
export function secondsOf(duration: Duration): number {
  return new TimerWatcher(duration, 0, null).after;
}
