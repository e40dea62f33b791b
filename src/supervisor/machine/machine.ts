import type { Effect } from './effects.js';
import type { Rules } from './rules.js';
import type { Child, Key, Problem, State, Waiter } from './state.js';

/** The questions that the machine may ask. None of them changes anything. */
export interface Facts {
  /** Monotonic seconds. */
  now(): number;
  /** In [0, 1). */
  random(): number;
  /** Whether two specs of workers, or of their instances, are equal. */
  same(a: Rules, b: Rules): boolean;
  /** Whether it is known that a run of each can live side by side. */
  canOverlap(child: Child, old: Rules, next: Rules): boolean;
}

/** First in, first out, in constant time. */
class Queue<T> {
  readonly #items: (T | undefined)[] = [];
  #head = 0;

  push(item: T): void {
    this.#items.push(item);
  }

  shift(): T | undefined {
    if (this.#head === this.#items.length) {
      if (this.#head > 0) this.#items.length = this.#head = 0;
      return undefined;
    }
    const item = this.#items[this.#head];
    this.#items[this.#head++] = undefined;
    return item;
  }
}

/**
 * What the functions in this folder work on.
 *
 * An input changes what is wanted or what is, at once, and marks whatever this may unblock. `next()` then takes each
 * mark and does the one next thing that it can. Nothing waits and nothing calls out, so the state is whole whenever
 * users' code runs, and any input may come at any time. Both queues are empty at rest, when `state` is all there is.
 */
export class Machine {
  readonly effects = new Queue<Effect>();
  /** Children and changes that may be able to go on. */
  readonly marks = new Queue<number>();

  constructor(
    readonly state: State,
    readonly facts: Facts,
  ) {}

  get root(): Child {
    return this.get(this.state.root);
  }

  get(key: Key): Child {
    return this.state.children.get(key)!;
  }

  parentOf(child: Child): Child | undefined {
    return child.parent === null ? undefined : this.state.children.get(child.parent);
  }

  newNumber(): number {
    return ++this.state.serial;
  }

  order(effect: Effect): void {
    this.effects.push(effect);
  }

  mark(key: number | null): void {
    if (key !== null) this.marks.push(key);
  }

  /** Tells a waiter how it went with `child`. */
  tell(waiter: Waiter, child: Child, problem: Problem | null): void {
    const change = this.state.changes.get(waiter);
    if (!change) return this.order({ do: 'answer', ticket: waiter, problem });
    change.news.push({ child: child.key, problem });
    this.mark(waiter);
  }

  /** Tells all of one list of waiters, and empties it. */
  tellAll(child: Child, list: 'onStart' | 'onDown' | 'onDrained', problem: Problem | null = null): void {
    const waiters = child[list];
    if (!waiters) return;
    child[list] = null;
    for (const waiter of waiters) this.tell(waiter, child, problem);
  }
}
