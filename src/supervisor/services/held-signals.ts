import { signal, type SignalWatcher } from '../../watchers/index.js';

/** Catches the signals that children are passed, so that one which comes between two runs does not end this process. */
export class HeldSignals {
  readonly #watchers = new Map<string, SignalWatcher[]>();

  /** Holds these for the child at `path`, in place of any others. */
  hold(path: string, signums: Iterable<number>): void {
    const watchers = Array.from(signums, (signum) => signal(signum, null, { keepalive: false }));
    this.release(path);
    this.#watchers.set(path, watchers);
  }

  release(path: string): void {
    for (const watcher of this.#watchers.get(path) ?? []) watcher.stop();
    this.#watchers.delete(path);
  }
}
