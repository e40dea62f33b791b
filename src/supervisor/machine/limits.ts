/** At most `max` restarts within `period` seconds. */
export interface Limit {
  readonly max: number;
  readonly period: number;
}

/** How the wait before a restart grows. Times are in seconds. */
export interface Backoff {
  readonly initial: number;
  readonly max: number;
  readonly factor: number;
  readonly jitter: number;
  readonly resetAfter: number;
}

// No factor can make a delay grow from zero.
const DELAY_AFTER_ZERO = 0.1;

/** The times of recent restarts. */
export class RestartWindow {
  #times: number[] = [];
  #oldest = 0;

  /** Adds a restart, and gives the number that fall within the period which ends with it. */
  count(now: number, period: number): number {
    this.#times.push(now);
    while (now - this.#times[this.#oldest] > period) this.#oldest++;
    if (this.#oldest > this.#times.length / 2) {
      this.#times = this.#times.slice(this.#oldest);
      this.#oldest = 0;
    }
    return this.#times.length - this.#oldest;
  }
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
