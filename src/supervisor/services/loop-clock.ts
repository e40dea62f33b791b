import { timer } from '../../watchers/index.js';
import type { Clock } from './clock.js';

/** Real time, on the default loop's timer watchers. */
export const loopClock: Clock = {
  // Monotonic, and the same in every thread, which `performance.now()` is not.
  now: () => process.uptime(),
  after: (seconds, callback) => timer(seconds, 0, callback),
};
