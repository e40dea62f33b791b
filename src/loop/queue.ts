import { MAXPRI, MINPRI } from './constants.js';
import type { Entry } from './entry.js';

// An entry's `place` holds its index in a stack, and in the low bits which stack that is.
const RANK_BITS = 3;
const RANK_MASK = (1 << RANK_BITS) - 1;

/** The pending watchers. As in libev, each priority has a stack: the event that was queued last is delivered first. */
export class Queue {
  size = 0;
  readonly #stacks: (Entry | undefined)[][] = Array.from({ length: MAXPRI - MINPRI + 1 }, () => []);

  /** An entry that is pending already keeps its place. */
  add(entry: Entry, revents: number): void {
    entry.revents |= revents;
    if (entry.place >= 0) return;
    const rank = entry.priority - MINPRI;
    entry.place = ((this.#stacks[rank].push(entry) - 1) << RANK_BITS) | rank;
    this.size++;
  }

  /** Takes a pending entry out, and gives its events. */
  remove(entry: Entry): number {
    const { place, revents } = entry;
    const stack = this.#stacks[place & RANK_MASK];
    stack[place >> RANK_BITS] = undefined;
    while (stack.length > 0 && stack[stack.length - 1] === undefined) stack.pop();
    entry.place = -1;
    entry.revents = 0;
    this.size--;
    return revents;
  }

  /** The entry to call next, among those of at least this priority. */
  first(priority = MINPRI): Entry | undefined {
    for (let rank = MAXPRI - MINPRI; rank >= priority - MINPRI; rank--) {
      const stack = this.#stacks[rank];
      if (stack.length > 0) return stack[stack.length - 1];
    }
    return undefined;
  }
}
