import { addon } from '../loop/addon.js';
import { forkHandlers } from '../loop/after-fork.js';
import { READ } from '../loop/constants.js';
import type { Engine } from '../loop/engine.js';
import { Hook } from '../loop/hook.js';

export const In = {
  MODIFY: 0x2,
  ATTRIB: 0x4,
  CLOSE_WRITE: 0x8,
  MOVED_FROM: 0x40,
  MOVED_TO: 0x80,
  CREATE: 0x100,
  DELETE: 0x200,
  DELETE_SELF: 0x400,
  MOVE_SELF: 0x800,
} as const;

const DONT_FOLLOW = 0x2000000;
const MASK_ADD = 0x20000000;
const OVERFLOW = -1;

/** One loop's inotify descriptor. If the system has none to give, every `add` fails. */
export class Inotify {
  readonly #fd: number;
  readonly #hook: Hook | undefined;
  readonly #listeners = new Map<number, Set<() => void>>();
  readonly #buffer = new Uint8Array(16384);
  // A forked child shares the watches with its parent, so it must not remove them.
  readonly #onFork = (): void => this.#listeners.clear();

  constructor(engine: Engine) {
    engine.open();
    this.#fd = addon.openInotify();
    if (this.#fd >= 0) this.#hook = Hook.io(engine, this.#fd, READ, () => this.#read());
    forkHandlers.add(this.#onFork);
  }

  /** Has `listener` called after these events on the path itself, even if it is a link. Gives the watch or -errno. */
  add(path: string, events: number, listener: () => void): number {
    const watch = addon.addInotifyWatch(this.#fd, path, events | DONT_FOLLOW | MASK_ADD);
    if (watch >= 0) this.#listeners.set(watch, (this.#listeners.get(watch) ?? new Set<() => void>()).add(listener));
    return watch;
  }

  remove(watch: number, listener: () => void): void {
    const listeners = this.#listeners.get(watch);
    if (!listeners?.delete(listener) || listeners.size > 0) return;
    this.#listeners.delete(watch);
    addon.removeInotifyWatch(this.#fd, watch);
  }

  close(): void {
    forkHandlers.delete(this.#onFork);
    this.#hook?.stop();
    if (this.#fd >= 0) addon.close(this.#fd);
  }

  #read(): void {
    const size = addon.read(this.#fd, this.#buffer);
    // An event is four integers, the first its watch and the last the padded length of the name that follows.
    const words = new Int32Array(this.#buffer.buffer);
    const watches = new Set<number>();
    for (let at = 0; at < size / 4; at += 4 + words[at + 3] / 4) watches.add(words[at]);
    const affected = [...(watches.has(OVERFLOW) ? this.#listeners.keys() : watches)];
    for (const listener of new Set(affected.flatMap((watch) => [...(this.#listeners.get(watch) ?? [])]))) listener();
  }
}
