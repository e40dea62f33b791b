import type { Member, Slot } from './slot.js';

/**
 * Work that is done in order: stop some children in reverse, then start some. A child may leave a pass at any time;
 * its entry stays, and is skipped when it comes up.
 */
export class Pass<M extends Member> {
  /** Children whose delay begins when all the stops are done. */
  readonly culprits: Slot<M>[] = [];
  // Both are stacks, with the next child on top.
  readonly #toStop: Slot<M>[] = [];
  readonly #toStart: Slot<M>[] = [];
  #sorted = true;

  addStop(slot: Slot<M>): void {
    slot.doomed = true;
    this.#toStop.push(slot);
    this.#sorted = false;
  }

  addStart(slot: Slot<M>): void {
    if (slot.pass === this) return;
    slot.pass = this;
    this.#toStart.push(slot);
    this.#sorted = false;
  }

  nextToStop(): Slot<M> | undefined {
    return this.#top(this.#toStop, (slot) => slot.doomed);
  }

  nextToStart(): Slot<M> | undefined {
    return this.#top(this.#toStart, (slot) => slot.pass === this);
  }

  #top(stack: Slot<M>[], belongs: (slot: Slot<M>) => boolean): Slot<M> | undefined {
    if (!this.#sorted) {
      this.#toStop.sort((a, b) => a.rank - b.rank);
      this.#toStart.sort((a, b) => b.rank - a.rank);
      this.#sorted = true;
    }
    while (stack.length > 0 && !belongs(stack[stack.length - 1])) stack.pop();
    return stack.at(-1);
  }
}
