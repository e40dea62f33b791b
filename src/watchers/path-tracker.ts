import { lstatSync, readlinkSync, statfsSync, statSync, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Engine } from '../loop/engine.js';
import { Errno, safely } from '../loop/errors.js';
import { Hook } from '../loop/hook.js';
import { ANYTHING, In, inotifies, ITSELF, type Subscription } from './inotify.js';

const GONE = In.DELETE_SELF | In.MOVE_SELF;
const ARRIVAL = In.CREATE | In.MOVED_TO;
const DEPARTURE = In.DELETE | In.MOVED_FROM;
const ANY_CHANGE = GONE | ARRIVAL | DEPARTURE | In.MODIFY | In.ATTRIB | In.CLOSE_WRITE;
const STICKY = 0o1000;
const MOST_STEPS = 4096;
const MOST_LINKS = 40;

// File systems that change only through this kernel, which therefore sees every change.
const LOCAL = new Set(
  Object.values({
    bcachefs: 0xca451a4e,
    btrfs: 0x9123683e,
    erofs: 0xe0f5e1e2,
    exfat: 0x2011bab0,
    ext: 0xef53,
    f2fs: 0xf2f52010,
    fat: 0x4d44,
    jfs: 0x3153464a,
    overlay: 0x794c7630,
    ramfs: 0x858458f6,
    squashfs: 0x73717368,
    tmpfs: 0x01021994,
    xfs: 0x58465342,
    zfs: 0x2fc12fc1,
  }),
);

/** A path's attributes, or null if they cannot be had. */
export function attributesOf(path: string | Buffer, follow: boolean): Stats | null {
  return safely(() => (follow ? statSync : lstatSync)(path, { throwIfNoEntry: false })) ?? null;
}

/** Whether inotify sees every change to the file system that a path is on. */
export function isLocal(path: string | Buffer): boolean {
  return LOCAL.has(safely(() => statfsSync(path).type >>> 0) ?? 0);
}

/**
 * Calls `look` whenever what an absolute path names may have changed: through inotify where that can serve, and
 * every `interval` seconds where it cannot. Returns the function that ends that.
 */
export function trackPath(
  engine: Engine,
  path: Buffer,
  follow: boolean,
  interval: number,
  look: () => void,
): () => void {
  return inotifies.use(engine, (inotify) => {
    let subscriptions: Subscription[] = [];
    let poller: Hook | undefined;
    const update = (): void => {
      const before = subscriptions;
      subscriptions = [];
      const served = watchRoute(path.toString('latin1'), follow, (at, about, events) => {
        const result = inotify.add(toBytes(at), toBytes(about).toString(), events, onHint);
        if (typeof result === 'number') return result;
        subscriptions.push(result);
        return 0;
      });
      for (const subscription of before) inotify.remove(subscription);
      if (served) poller?.stop();
      poller = served ? undefined : (poller ?? Hook.timer(engine, interval, interval, onHint));
    };
    // The watches come first, so that no change falls between them and the look.
    const onHint = (): void => {
      update();
      look();
    };
    update();
    return () => {
      poller?.stop();
      for (const subscription of subscriptions) inotify.remove(subscription);
    };
  });
}

/**
 * Resolves the path as the kernel would, and watches each folder and link on the way, since moving or closing any of
 * them makes the path name something else. Returns whether those watches will see every change.
 *
 * A name need not be UTF-8, so paths here have one character for each byte.
 */
function watchRoute(
  path: string,
  follow: boolean,
  add: (at: string, about: string, events: number) => number,
): boolean {
  const look = (at: string): Stats | null => attributesOf(toBytes(at), false);
  const addToParent = (at: string, events: number): number => add(dirname(at), basename(at), events);
  const ahead = namesIn(path);
  let here = '/';
  let served = true;
  const need = (result: number): void => {
    if (result < 0) served = false;
  };
  let found = true;
  for (let steps = 0, links = 0; ahead.length > 0 && found; steps++) {
    if (steps > MOST_STEPS || links > MOST_LINKS) return false;
    const next = join(here, ahead[0]);
    const result = add(next, ITSELF, isPublic(look(next)) ? GONE : GONE | In.ATTRIB);
    if (result === Errno.ENOENT || result === Errno.ENOTDIR) {
      // The watch that `here` has is all that a file needs which stands where a folder should.
      if (result === Errno.ENOENT) need(addToParent(next, ARRIVAL));
      found = look(next) !== null;
      continue;
    }
    // Only what may be read can be watched, but its folder tells of it too.
    if (result === Errno.EACCES) need(addToParent(next, ARRIVAL | DEPARTURE | In.ATTRIB));
    else need(result);
    const attributes = look(next);
    if (result < 0 && !attributes) {
      found = false;
      break;
    }
    ahead.shift();
    const passes = (ahead.length > 0 || follow) && attributes?.isSymbolicLink();
    const target = passes ? safely(() => readlinkSync(toBytes(next), 'latin1')) : undefined;
    if (target === undefined) {
      here = next;
      continue;
    }
    links++;
    ahead.unshift(...namesIn(target));
    if (target.startsWith('/')) here = '/';
  }
  const isFolder = look(here)?.isDirectory();
  if (found && add(here, ANYTHING, ANY_CHANGE) < 0) {
    // A parent hears nothing of a folder's entries, or of a write through another hard link.
    need(addToParent(here, ANY_CHANGE));
    if (isFolder || look(here)?.nlink !== 1) served = false;
  }
  // A folder reports its own removal only once no process has it open, but its parent does at once.
  if (isFolder && here !== '/') need(addToParent(here, In.DELETE | In.MOVED_TO));
  return served && isLocal(toBytes(isFolder ? here : dirname(here)));
}

// To hear of a folder's permissions is to be woken for those of all its entries. One like /tmp is busy, and stays open.
function isPublic(attributes: Stats | null): boolean {
  return attributes !== null && attributes.isDirectory() && attributes.uid === 0 && (attributes.mode & STICKY) !== 0;
}

function toBytes(path: string): Buffer {
  return Buffer.from(path, 'latin1');
}

function namesIn(path: string): string[] {
  const names = path.split('/').filter(Boolean);
  // A slash at the end makes the kernel follow a link there.
  return path.endsWith('/') ? [...names, '.'] : names;
}
