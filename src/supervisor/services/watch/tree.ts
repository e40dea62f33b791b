import { readdirSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import type { SystemError } from '../../../loop/index.js';
import {
  attributesOf,
  type FolderTrack,
  isLocal,
  stat,
  type StatWatcher,
  trackFolder,
} from '../../../watchers/index.js';
import type { Alarm, Clock } from '../clock.js';
import type { Selection } from './selection.js';

/** Who is told of a tree. A version is opaque text that changes with the file, or undefined while there is no file. */
export interface Observer {
  /** Neither may stop the tree. */
  changed(path: string, before: string | undefined, after: string | undefined): void;
  warn(message: string, error: unknown): void;
}

interface Entry {
  readonly path: string;
  readonly parent: Entry | undefined;
  /** Of a file that is selected. */
  version?: string;
  /** Of the root and of a link, which can come to lead elsewhere with no event in their folder. */
  follower?: StatWatcher;
  folder?: Folder;
}

interface Folder {
  readonly entries: Map<string, Entry>;
  attributes: Stats;
  track?: FolderTrack;
}

const POLL_INTERVAL = 2;
// Folders that link to one another make more paths than could ever be walked.
const MOST_LINKS = 2;

/** Knows the version of each file of a selection. The kernel's events only say where to look again. */
export class WatchedTree {
  /** How many files it has now. */
  size = 0;
  readonly #root: Entry;
  readonly #warned = new Set<string>();
  #poller: Alarm | undefined;
  #begun = false;

  constructor(
    private readonly selection: Selection,
    private readonly clock: Clock,
    private readonly observer: Observer,
  ) {
    this.#root = { path: selection.root, parent: undefined };
    this.#examine(this.#root, false);
    this.#begun = true;
  }

  stop(): void {
    this.#begun = false;
    this.#poller?.stop();
    this.#drop(this.#root);
  }

  /** Brings an entry up to date. A folder that has been watched all along is read again only if `thorough`. */
  #examine(entry: Entry, thorough: boolean): void {
    const { path, parent } = entry;
    const { matches, leadsOn } = this.selection.fit(path);
    const own = matches || leadsOn ? attributesOf(path, false) : null;
    const isEntry = this.selection.shallow && parent !== undefined;
    if (!parent || (own?.isSymbolicLink() && !isEntry)) {
      entry.follower ??= stat(path, 0, () => this.#examine(entry, false), { follow: true });
    } else {
      entry.follower?.stop();
      entry.follower = undefined;
    }
    const attributes = entry.follower ? attributesOf(path, true) : own;
    const isFolder = attributes?.isDirectory() === true;
    if (!attributes || !matches) this.#record(entry, undefined);
    else if (isEntry || (isFolder && this.selection.shallow))
      this.#record(entry, `${attributes.dev} ${attributes.ino}`);
    else this.#record(entry, isFolder ? undefined : versionOf(attributes));
    if (isFolder && leadsOn && !isDetour(entry, attributes)) this.#enter(entry, attributes, thorough);
    else this.#leave(entry);
    if (parent && entry.version === undefined && !entry.follower && !entry.folder) parent.folder!.entries.delete(path);
  }

  #enter(entry: Entry, attributes: Stats, thorough: boolean): void {
    if (attributes.dev !== entry.parent?.folder?.attributes.dev && !isLocal(entry.path)) this.#poll();
    const folder: Folder = (entry.folder ??= { entries: new Map(), attributes });
    folder.attributes = attributes;
    // The watch comes before the listing, so that no change falls between them.
    const before = folder.track;
    folder.track = this.#track(entry);
    before?.stop();
    if (!thorough && before && before.id === folder.track?.id) return;
    const paths = new Set([
      ...folder.entries.keys(),
      ...this.#namesIn(entry.path).map((name) => join(entry.path, name)),
    ]);
    for (const path of paths) this.#examineIn(entry, path, thorough);
  }

  #examineIn(parent: Entry, path: string, thorough: boolean): void {
    const { entries } = parent.folder!;
    if (!entries.has(path)) entries.set(path, { path, parent });
    this.#examine(entries.get(path)!, thorough);
  }

  #track(entry: Entry): FolderTrack | undefined {
    const onHint = (names: Set<string> | null): void => {
      if (names) return names.forEach((name) => this.#examineIn(entry, join(entry.path, name), false));
      // Someone may have touched the folder in order to cause a restart.
      if (this.selection.shallow) this.observer.changed(entry.path, entry.version, 'touched');
      this.#examine(entry, true);
    };
    try {
      return trackFolder(entry.path, onHint);
    } catch (error) {
      const { code } = error as SystemError;
      if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
      const isLimit = code !== 'EACCES' && code !== 'ENAMETOOLONG';
      if (isLimit) this.#poll();
      const message = isLimit
        ? `watch looks only every ${POLL_INTERVAL}s until the limits in /proc/sys/fs/inotify are raised`
        : 'watch leaves out the folders that it cannot read';
      if (!this.#warned.has(message)) this.observer.warn(message, error);
      this.#warned.add(message);
      return undefined;
    }
  }

  #namesIn(folder: string): string[] {
    try {
      return readdirSync(folder);
    } catch (error) {
      if (['EMFILE', 'ENFILE', 'ENOMEM'].includes((error as SystemError).code)) this.#poll();
      return [];
    }
  }

  /** Looks at everything once more, later. If the reason for that still holds, it is met again then. */
  #poll(): void {
    this.#poller ??= this.clock.after(POLL_INTERVAL, () => {
      this.#poller = undefined;
      this.#examine(this.#root, true);
    });
  }

  #record(entry: Entry, version: string | undefined): void {
    const before = entry.version;
    if (version === before) return;
    entry.version = version;
    this.size += Number(version !== undefined) - Number(before !== undefined);
    if (this.#begun) this.observer.changed(entry.path, before, version);
  }

  #leave(entry: Entry): void {
    entry.folder?.track?.stop();
    for (const inner of entry.folder?.entries.values() ?? []) this.#drop(inner);
    entry.folder = undefined;
  }

  #drop(entry: Entry): void {
    entry.follower?.stop();
    this.#record(entry, undefined);
    this.#leave(entry);
  }
}

function versionOf({ dev, ino, size, mode, mtimeMs, ctimeMs }: Stats): string {
  return [dev, ino, size, mode, mtimeMs, ctimeMs].join();
}

/** Whether a folder is one of those above it, or lies behind too many links. */
function isDetour(entry: Entry, { dev, ino }: Stats): boolean {
  let links = 0;
  for (let at = entry; at.parent; at = at.parent) {
    const above = at.parent.folder!.attributes;
    if (at.follower) links++;
    if (links > MOST_LINKS || (links > 0 && above.dev === dev && above.ino === ino)) return true;
  }
  return false;
}
