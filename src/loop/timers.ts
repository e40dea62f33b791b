import { addon } from './addon.js';
import { monotonic } from './clock.js';
import { Deadlines } from './deadlines.js';
import { READ_AHEAD } from './queue.js';

// Minus infinity and an infinite repeat would add up to NaN.
const LONGEST_AGO = -1e15;

/** A timer watcher, or a hook that is one. */
export interface Timed {
  /** Seconds between its calls, or 0. */
  readonly _repeat: number;
  /** Its time has come. If it does not repeat, it must give up its slot. No user's code may run yet. */
  _expire(): void;
}

// The last reading. In an array, where a number that changes needs no box.
const last = new Float64Array(1);

/** The time that is `delay` from now. */
export function deadlineIn(delay: number): number {
  let now = monotonic();
  // Timers of one delay keep the order of their starts, also by a clock that is too coarse to tell those apart.
  if (now <= last[0]) now = last[0] * (1 + 2 ** -51) + 1e-9;
  last[0] = now;
  return delay > LONGEST_AGO ? now + delay : LONGEST_AGO;
}

/** A loop's timers. libev has one `ev_timer` for all of them, and nothing here is due until that is. */
export class Timers extends Deadlines<Timed> {
  #armed = Infinity;
  /** Keeps the compiler from dropping what is read ahead. */
  sink = 0;

  /** Must come before each poll or wait. */
  arm(loop: number): void {
    if (!this.stale) return;
    const earliest = this.earliest();
    if (earliest !== this.#armed) addon.setTimer(loop, (this.#armed = earliest));
  }

  /** For when libev's timer has run out. The earliest expires last, as the pending queue is a stack. */
  expire(): void {
    const now = monotonic();
    const slots = this.due(now);
    this.#armed = Infinity;
    for (let index = slots.length - 1; index >= 0; index--) {
      if (index % READ_AHEAD === READ_AHEAD - 1) this.#readAhead(slots, index);
      const slot = slots[index];
      const timer = this.itemAt(slot);
      // As in libev, a timer does not drift, and one that has fallen behind does not make up for it.
      if (timer._repeat > 0) this.move(slot, Math.max(this.timeAt(slot) + timer._repeat, now));
      timer._expire();
    }
  }

  #readAhead(slots: Int32Array, from: number): void {
    for (let index = from; index > from - READ_AHEAD; index--) {
      if (this.itemAt(slots[index])._repeat === 0) this.sink ^= 1;
    }
  }
}
