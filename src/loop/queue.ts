import { MAXPRI, MINPRI } from './constants.js';
import { Flag, type Entry } from './entry.js';

// An entry's place holds its index in a stack, and in the low bits which stack that is.
const RANK_BITS = 3;
const RANKS = MAXPRI - MINPRI + 1;

/**
 * The watchers of a large batch lie all over the heap. So this many at a time are first read in a tight loop, in which
 * the processor waits for many of them at once, and not for each in turn.
 */
export const READ_AHEAD = 64;

/** Pairs of an entry and its events. Its length stays, so that a busy loop allocates nothing. */
class Stack {
  readonly items: (Entry | number | undefined)[] = [];
  top = 0;
}

/** The pending watchers. As in libev, each priority has a stack: the event that was queued last is delivered first. */
export class Queue {
  size = 0;
  /** Keeps the compiler from dropping what is read ahead. */
  sink = 0;
  readonly #stacks = Array.from({ length: RANKS }, () => new Stack());

  /** An entry that is pending already keeps its place. */
  add(entry: Entry, revents: number): void {
    const place = entry._place;
    if (place >= 0) {
      (this.#stacks[place & Flag.rank].items[(place >> RANK_BITS) + 1] as number) |= revents;
      return;
    }
    const rank = entry._flags & Flag.rank;
    const stack = this.#stacks[rank];
    entry._place = (stack.top << RANK_BITS) | rank;
    stack.items[stack.top++] = entry;
    stack.items[stack.top++] = revents;
    this.size++;
  }

  /** Takes a pending entry out, and gives its events. */
  remove(entry: Entry): number {
    const stack = this.#stacks[entry._place & Flag.rank];
    const { items } = stack;
    const index = entry._place >> RANK_BITS;
    items[index] = undefined;
    while (stack.top > 0 && items[stack.top - 2] === undefined) stack.top -= 2;
    entry._place = -1;
    this.size--;
    return items[index + 1] as number;
  }

  /** See {@link READ_AHEAD}. */
  readAhead(): void {
    for (const { items, top } of this.#stacks) {
      for (let at = top - 2; at >= 0 && at >= top - 2 * READ_AHEAD; at -= 2) {
        const entry = items[at] as Entry | undefined;
        if (entry !== undefined && entry._extras !== undefined) this.sink ^= entry._flags;
      }
    }
  }

  /** The entry to call next, among those of at least this rank. */
  first(least = 0): Entry | undefined {
    for (let rank = RANKS - 1; rank >= least; rank--) {
      const { items, top } = this.#stacks[rank];
      if (top > 0) return items[top - 2] as Entry;
    }
    return undefined;
  }
}
