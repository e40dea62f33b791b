import type { Stats } from 'node:fs';
import { toPath } from '../loop/arguments.js';
import { STAT } from '../loop/constants.js';
import { toSeconds, type Duration } from '../loop/duration.js';
import { takeFlag, type Callback, type WatcherOptions } from './options.js';
import { attributesOf, trackPath } from './path-tracker.js';
import { Watcher, type Hold } from './watcher.js';

/** The options of a stat watcher. */
export interface StatWatcherOptions<Data = unknown> extends WatcherOptions<Data> {
  /** Watch what a symbolic link leads to, rather than the link. */
  follow?: boolean | undefined;
}

const DEFAULT_INTERVAL = 5;
const SHORTEST_INTERVAL = 0.01;
// Not the access time: a callback that read the file would call itself again.
const COMPARED = ['dev', 'ino', 'mode', 'nlink', 'uid', 'gid', 'rdev', 'size', 'mtimeMs', 'ctimeMs'] as const;

/** Creates a {@link StatWatcher} and starts it. */
export function stat<Data = unknown>(
  path: string | URL | Buffer,
  interval: Duration,
  callback: Callback<StatWatcher<Data>> | null,
  options?: StatWatcherOptions<Data>,
): StatWatcher<Data> {
  return new StatWatcher(path, interval, callback, options).start();
}

/**
 * Called when a path appears, disappears or changes its attributes. It follows the path, not the file that was there
 * at first. It polls, every `interval` (0 is 5 seconds), only where inotify cannot serve.
 */
export class StatWatcher<Data = unknown> extends Watcher<Data> {
  readonly #follow: boolean;
  #path: string;
  #absolute: Buffer;
  #interval: number;
  #attr: Stats | null = null;
  #prev: Stats | null = null;

  constructor(
    path: string | URL | Buffer,
    interval: Duration,
    callback: Callback<StatWatcher<Data>> | null,
    options?: StatWatcherOptions<Data>,
  ) {
    const [follow, common] = takeFlag(options, 'follow');
    super(callback, common);
    this.#follow = follow;
    [this.#path, this.#absolute] = checkPath(path);
    this.#interval = checkInterval(interval);
  }

  /** The path, as text. A relative one is taken from the folder that was current when it was set. Setting it restarts. */
  get path(): string {
    return this.#path;
  }

  set path(path: string | URL | Buffer) {
    this.set(path);
  }

  /** Seconds between looks, where it must poll: 5 in place of 0, and at least 0.01. Setting it restarts an active watcher. */
  get interval(): number {
    return this.#interval;
  }

  set interval(interval: Duration) {
    this.#interval = checkInterval(interval);
    this._restart();
  }

  /** The latest attributes, or null while the path is missing. */
  get attr(): Stats | null {
    return this.#attr;
  }

  /** The attributes before the latest change, or null if the path was missing. */
  get prev(): Stats | null {
    return this.#prev;
  }

  /** Changes both, and restarts an active watcher. */
  set(path: string | URL | Buffer, interval: Duration = this.#interval): this {
    [[this.#path, this.#absolute], this.#interval] = [checkPath(path), checkInterval(interval)];
    this._restart();
    return this;
  }

  /** Brings `attr` up to date without a call, and returns it. */
  refresh(): Stats | null {
    return (this.#attr = attributesOf(this.#absolute, this.#follow));
  }

  /** @internal */
  protected _attach(): Hold {
    const release = trackPath(this._engine, this.#absolute, this.#follow, this.#interval, () => this.#look());
    this.refresh();
    return release;
  }

  /** @internal A restart would put off the next poll, and overlook a change that has not been heard of yet. */
  protected override _reprioritize(): void {
    if (this.active) this.clearPending();
  }

  #look(): void {
    const before = this.#attr;
    const after = this.refresh();
    if (COMPARED.every((field) => before?.[field] === after?.[field])) return;
    if (!this.pending) this.#prev = before;
    this._engine.feed(this, STAT);
  }
}

function checkInterval(value: unknown): number {
  return Math.max(toSeconds(value, 'interval') || DEFAULT_INTERVAL, SHORTEST_INTERVAL);
}

function checkPath(value: unknown): [path: string, absolute: Buffer] {
  // Bytes are kept as they are, since they need not be UTF-8.
  const given = value instanceof Uint8Array ? Buffer.from(value) : undefined;
  const path = toPath(given?.toString() ?? value, 'path');
  // Not path.resolve(), which would cancel ".." against a link before it.
  const start = path.startsWith('/') ? '' : `${process.cwd()}/`;
  return [path, Buffer.concat([Buffer.from(start), given ?? Buffer.from(path)])];
}
