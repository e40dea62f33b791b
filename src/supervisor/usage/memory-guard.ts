import { safely } from '../../loop/index.js';
import type { Alarm, Clock } from '../services/clock.js';
import { readFamilies } from './process-table.js';

const INTERVAL = 1;

/** Looks at the memory of all a tree's processes that have a limit, with one wake-up for them all. */
export class MemoryGuard {
  readonly #watched = new Map<number, (memory: number) => void>();
  #alarm: Alarm | undefined;

  constructor(private readonly clock: Clock) {}

  /** Calls back each second with the resident bytes of the process and its descendants. */
  watch(pid: number, callback: (memory: number) => void): Alarm {
    this.#watched.set(pid, callback);
    this.#wind();
    return {
      stop: () => {
        if (this.#watched.get(pid) === callback) this.#watched.delete(pid);
        if (this.#watched.size > 0) return;
        this.#alarm?.stop();
        this.#alarm = undefined;
      },
    };
  }

  #wind(): void {
    this.#alarm ??= this.clock.after(INTERVAL, () => this.#look());
  }

  #look(): void {
    this.#alarm = undefined;
    this.#wind();
    // With no descriptor to spare, there is the next look.
    for (const [pid, rows] of safely(() => readFamilies([...this.#watched.keys()])) ?? []) {
      this.#watched.get(pid)?.(rows.reduce((sum, { memory }) => sum + memory, 0));
    }
  }
}
