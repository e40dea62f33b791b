import { addon } from '../loop/addon.js';
import { forkHandlers } from '../loop/after-fork.js';
import { READ } from '../loop/constants.js';
import type { Engine } from '../loop/engine.js';
import { Hook } from '../loop/hook.js';
import { Shared } from '../loop/shared.js';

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
  /** The kernel has dropped events. Every listener is told. */
  OVERFLOW: 0x4000,
  /** The kernel has dropped the watch, as when its file system is unmounted. Each of its listeners is told. */
  IGNORED: 0x8000,
  IS_FOLDER: 0x40000000,
} as const;

/** What a subscription can be about, besides one entry of a folder. No entry has these names. */
export const ITSELF = '';
export const ANYTHING = '/';

/** `name` is the entry's, or '' for the watched file or folder itself. */
export interface Notice {
  readonly name: string;
  readonly events: number;
}

/** It is called once for all that was read together. */
export type Listener = (notices: Notice[]) => void;

export interface Subscription {
  readonly watch: number;
  readonly key: string;
  readonly events: number;
  readonly listener: Listener;
}

const DONT_FOLLOW = 0x2000000;
const MASK_ADD = 0x20000000;
const HEADER = 16;

/** One loop's inotify descriptor. If the system has none to give, every `add` fails. */
export class Inotify {
  readonly #fd: number;
  readonly #hook: Hook | undefined;
  // By watch and then by name, so that an event costs nothing for those who wait for other entries of its folder.
  readonly #watches = new Map<number, Map<string, Set<Subscription>>>();
  readonly #buffer = Buffer.allocUnsafeSlow(16384);
  #inherited = false;
  // A forked child shares the watches with its parent, so it must not remove them.
  readonly #onFork = (): void => {
    this.#inherited = true;
    this.#watches.clear();
  };

  constructor(engine: Engine) {
    engine.open();
    this.#fd = addon.openInotify();
    if (this.#fd >= 0) this.#hook = Hook.io(engine, this.#fd, READ, () => this.#read());
    forkHandlers.add(this.#onFork);
  }

  /** Has `listener` told of these events at the path itself, even if it is a link. Gives -errno if it cannot. */
  add(path: Buffer, about: string, events: number, listener: Listener): Subscription | number {
    const watch = this.#fd < 0 ? this.#fd : addon.addInotifyWatch(this.#fd, path, events | DONT_FOLLOW | MASK_ADD);
    if (watch < 0) return watch;
    const subscription = { watch, key: keyOf(about), events, listener };
    const byKey = this.#watches.get(watch) ?? new Map<string, Set<Subscription>>();
    byKey.set(subscription.key, (byKey.get(subscription.key) ?? new Set<Subscription>()).add(subscription));
    this.#watches.set(watch, byKey);
    return subscription;
  }

  remove(subscription: Subscription): void {
    const { watch, key } = subscription;
    const byKey = this.#watches.get(watch);
    if (!byKey?.get(key)?.delete(subscription) || byKey.get(key)!.size > 0) return;
    byKey.delete(key);
    if (byKey.size > 0) return;
    this.#watches.delete(watch);
    addon.removeInotifyWatch(this.#fd, watch);
  }

  close(): void {
    forkHandlers.delete(this.#onFork);
    this.#hook?.stop();
    if (this.#fd < 0) return;
    if (this.#inherited) return void addon.close(this.#fd);
    // Each removed watch has left an event, which would wake the loop.
    while (addon.read(this.#fd, this.#buffer) > 0);
    addon.retireInotify(this.#fd);
  }

  #read(): void {
    const buffer = this.#buffer;
    const size = addon.read(this.#fd, buffer);
    const words = new Int32Array(buffer.buffer);
    const told = new Map<Listener, Notice[]>();
    // An event is four integers: its watch, its mask, a cookie, and the padded length of the name that follows.
    for (let at = 0; at < size; at += HEADER + words[at / 4 + 3]) {
      const [watch, events, , length] = words.subarray(at / 4, at / 4 + 4);
      const name = length === 0 ? ITSELF : buffer.toString('utf8', at + HEADER, buffer.indexOf(0, at + HEADER));
      for (const { listener } of this.#concerned(watch, name, events)) {
        if (!told.has(listener)) told.set(listener, []);
        told.get(listener)!.push({ name, events });
      }
    }
    for (const [listener, notices] of told) listener(notices);
  }

  *#concerned(watch: number, name: string, events: number): Iterable<Subscription> {
    const byKey = this.#watches.get(watch);
    if (events & (In.OVERFLOW | In.IGNORED)) {
      for (const each of events & In.OVERFLOW ? this.#watches.values() : [byKey]) {
        for (const subscriptions of each?.values() ?? []) yield* subscriptions;
      }
      return;
    }
    for (const key of [keyOf(name), ANYTHING]) {
      for (const subscription of byKey?.get(key) ?? []) if (subscription.events & events) yield subscription;
    }
  }
}

export const inotifies = new Shared((engine) => new Inotify(engine));

// On some file systems, other spellings of a name are the same file. Elsewhere they cost only a needless look.
function keyOf(name: string): string {
  return name.normalize().toLowerCase();
}
