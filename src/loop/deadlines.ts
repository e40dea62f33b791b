// The deadlines of a loop's timers. libev is given only the earliest.
//
// Timeouts are pushed back and stopped far more often than they run out, so those steps write one number and keep no
// order. Each timer has a slot in an array of times. Above it stands a tree in which a node holds a *lower bound* for
// the 16 below it. An earlier time lowers the bounds above it at once; a later time, or a stop, leaves them too low.
// They are raised only on the way to the earliest deadline, when the loop is about to wait.
import { sortByTime } from './sort.js';

const BITS = 4;
const WIDTH = 1 << BITS;

export class Deadlines<Item extends object> {
  /** Whether the earliest deadline may have changed since `earliest()` gave it. */
  stale = false;

  /** A free slot holds the number of the next free one, or -1. */
  readonly #items: (Item | number)[] = [];
  /** From the times, which are Infinity in free slots, up to a level whose only node is the root. */
  #levels: Float64Array[] = [];
  #times: Float64Array = new Float64Array(0);
  #bounds: Float64Array = this.#times;
  #due = new Int32Array(0);
  #size = 0;
  #firstFree = -1;
  /** The slots from here on are free, and not on the list. */
  #end = 0;
  #earliestSlot = -1;
  readonly #onStale: () => void;

  constructor(onStale: () => void) {
    this.#onStale = onStale;
  }

  get size(): number {
    return this.#size;
  }

  /** Gives the item's slot. */
  add(item: Item, time: number): number {
    let slot = this.#firstFree;
    if (slot >= 0) this.#firstFree = this.#items[slot] as number;
    else if ((slot = this.#end++) === this.#times.length) this.#grow();
    this.#items[slot] = item;
    this.#size++;
    this.move(slot, time);
    return slot;
  }

  move(slot: number, time: number): void {
    this.#times[slot] = time;
    if (time < this.#bounds[slot >> BITS]) this.#lower(slot, time);
    if (slot === this.#earliestSlot) this.#invalidate();
  }

  remove(slot: number): void {
    this.#times[slot] = Infinity;
    this.#items[slot] = this.#firstFree;
    this.#firstFree = slot;
    // Slots that are handed out in order are close in memory, and come sorted when their delays are equal.
    if (--this.#size === 0) {
      this.#firstFree = -1;
      this.#end = 0;
    }
    if (slot === this.#earliestSlot) this.#invalidate();
  }

  itemAt(slot: number): Item {
    return this.#items[slot] as Item;
  }

  timeAt(slot: number): number {
    return this.#times[slot];
  }

  items(): Item[] {
    return this.#items.filter((item) => typeof item !== 'number');
  }

  /** The earliest deadline, or Infinity. */
  earliest(): number {
    this.stale = false;
    return this.#levels.length === 0 ? Infinity : this.#tighten(this.#levels.length - 1, 0);
  }

  /** The slots whose times are before `now`, the earliest first. The next call overwrites them. */
  due(now: number): Int32Array {
    if (this.#due.length < this.#size) this.#due = new Int32Array(this.#times.length);
    const count = this.#size === 0 ? 0 : this.#collect(this.#levels.length - 1, 0, now, 0);
    const slots = this.#due.subarray(0, count);
    sortByTime(slots, this.#times);
    this.#invalidate();
    return slots;
  }

  #invalidate(): void {
    this.#earliestSlot = -1;
    if (this.stale) return;
    this.stale = true;
    this.#onStale();
  }

  #lower(slot: number, time: number): void {
    const levels = this.#levels;
    for (let level = 1, node = slot >> BITS; level < levels.length; level++, node >>= BITS) {
      if (levels[level][node] <= time) return;
      levels[level][node] = time;
    }
    this.#invalidate();
  }

  /** Raises a node's bound to the earliest time below it, and notes that time's slot. */
  #tighten(level: number, node: number): number {
    const below = this.#levels[level - 1];
    for (;;) {
      let least = Infinity;
      let child = -1;
      for (let at = node << BITS, end = at + WIDTH; at < end; at++) {
        if (below[at] < least) least = below[(child = at)];
      }
      if (level === 1 || child < 0) this.#earliestSlot = child;
      else if (this.#tighten(level - 1, child) !== least) continue;
      return (this.#levels[level][node] = least);
    }
  }

  #collect(level: number, node: number, now: number, count: number): number {
    const below = this.#levels[level - 1];
    for (let at = node << BITS, end = at + WIDTH; at < end; at++) {
      if (below[at] >= now) continue;
      if (level === 1) this.#due[count++] = at;
      else count = this.#collect(level - 1, at, now, count);
    }
    return count;
  }

  #grow(): void {
    const newLevel = (length: number): Float64Array => new Float64Array(Math.max(length, WIDTH)).fill(Infinity);
    const times = newLevel(this.#times.length * 2);
    times.set(this.#times);
    this.#levels = [times];
    for (let below = times, nodes = times.length; nodes > 1;) {
      const above = newLevel((nodes = Math.ceil(nodes / WIDTH)));
      for (let at = 0; at < below.length; at++) if (below[at] < above[at >> BITS]) above[at >> BITS] = below[at];
      this.#levels.push((below = above));
    }
    [this.#times, this.#bounds] = this.#levels;
    this.#invalidate();
  }
}
