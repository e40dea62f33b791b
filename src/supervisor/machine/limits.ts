/** At most `max` restarts within `period` seconds. */
export interface Limit {
  readonly max: number;
  readonly period: number;
}

/** A child's own limit. With `minUptime`, it counts runs in a row that were short or never ready, in any period. */
export interface OwnLimit extends Limit {
  readonly minUptime: number | null;
  /** It lapses once a run has lasted. */
  readonly untilStable: boolean;
}

/** How the wait before a restart grows. Times are in seconds. */
export interface Backoff {
  readonly initial: number;
  readonly max: number;
  readonly factor: number;
  readonly jitter: number;
  readonly resetAfter: number;
}

/** The times of recent restarts. Those before `oldest` no longer count. */
export interface Window {
  times: number[];
  oldest: number;
}

// No factor can make a delay grow from zero.
const DELAY_AFTER_ZERO = 0.1;

export function newWindow(): Window {
  return { times: [], oldest: 0 };
}

/** Adds a restart, and gives the number that fall within the period which ends with it. */
export function countIn(window: Window, now: number, period: number): number {
  window.times.push(now);
  while (now - window.times[window.oldest] > period) window.oldest++;
  if (window.oldest > window.times.length / 2) {
    window.times = window.times.slice(window.oldest);
    window.oldest = 0;
  }
  return window.times.length - window.oldest;
}

/** The wait before a restart that follows `streak` others with no long run between them. `random` is in [0, 1). */
export function restartDelay({ initial, max, factor, jitter }: Backoff, streak: number, random: number): number {
  let delay = initial;
  if (streak > 0) delay = initial > 0 ? initial * factor ** streak : DELAY_AFTER_ZERO * factor ** (streak - 1);
  // The spread is downward at the cap, so that children which have all reached it still come back apart.
  const low = Math.min(delay, max) * (1 - jitter);
  const high = Math.min(delay * (1 + jitter), max);
  return low + (high - low) * random;
}
