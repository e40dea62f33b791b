import { lstatSync, readlinkSync, statfsSync, statSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Engine } from '../loop/engine.js';
import { Errno } from '../loop/errors.js';
import { Hook } from '../loop/hook.js';
import { Shared } from '../loop/shared.js';
import { In, Inotify } from './inotify.js';

const GONE = In.DELETE_SELF | In.MOVE_SELF;
const ARRIVAL = In.CREATE | In.MOVED_TO;
const ANY_CHANGE = GONE | ARRIVAL | In.MODIFY | In.ATTRIB | In.CLOSE_WRITE | In.DELETE | In.MOVED_FROM;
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

const inotifies = new Shared((engine) => new Inotify(engine));

/** A path's attributes, or null if they cannot be had. */
export function attributesOf(path: string, follow: boolean): Stats | null {
  return attempt(() => (follow ? statSync : lstatSync)(path, { throwIfNoEntry: false })) ?? null;
}

/**
 * Calls `look` whenever what an absolute path names may have changed: through inotify where that can serve, and
 * every `interval` seconds where it cannot. Returns the function that ends that.
 */
export function trackPath(
  engine: Engine,
  path: string,
  follow: boolean,
  interval: number,
  look: () => void,
): () => void {
  return inotifies.use(engine, (inotify) => {
    let watches = new Set<number>();
    let poller: Hook | undefined;
    const update = (): void => {
      const before = watches;
      watches = new Set();
      const served = watchRoute(path, follow, (at, events) => {
        const watch = inotify.add(at, events, onHint);
        watches.add(watch);
        return watch;
      });
      for (const watch of before) if (!watches.has(watch)) inotify.remove(watch, onHint);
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
      for (const watch of watches) inotify.remove(watch, onHint);
    };
  });
}

/**
 * Resolves the path as the kernel would, and watches each folder and link on the way, since moving any of them makes
 * the path name something else. Returns whether those watches will see every change.
 */
function watchRoute(path: string, follow: boolean, add: (path: string, events: number) => number): boolean {
  const ahead = namesIn(path);
  let here = '/';
  let served = true;
  const watch = (at: string, events: number): void => {
    if (add(at, events) < 0) served = false;
  };
  let found = true;
  for (let steps = 0, links = 0; ahead.length > 0 && found; steps++) {
    if (steps > MOST_STEPS || links > MOST_LINKS) return false;
    const next = join(here, ahead[0]);
    const result = add(next, GONE);
    if (result === Errno.ENOENT || result === Errno.ENOTDIR) {
      // ATTRIB is for a file that stands where a folder should, and is unlinked while it is open.
      watch(here, result === Errno.ENOENT ? ARRIVAL : In.ATTRIB);
      found = attributesOf(next, false) !== null;
      continue;
    }
    if (result < 0) return false;
    ahead.shift();
    const passes = (ahead.length > 0 || follow) && attributesOf(next, false)?.isSymbolicLink();
    const target = passes ? attempt(() => readlinkSync(next)) : undefined;
    if (target === undefined) {
      here = next;
      continue;
    }
    links++;
    watch(next, In.ATTRIB);
    ahead.unshift(...namesIn(target));
    if (target.startsWith('/')) here = '/';
  }
  if (found) watch(here, ANY_CHANGE);
  // A folder reports its own removal only once no process has it open, but its parent does at once.
  const isFolder = attributesOf(here, false)?.isDirectory();
  if (isFolder) watch(dirname(here), In.DELETE | In.MOVED_TO);
  return served && LOCAL.has(attempt(() => statfsSync(isFolder ? here : dirname(here)).type >>> 0) ?? 0);
}

function namesIn(path: string): string[] {
  const names = path.split('/').filter(Boolean);
  // A slash at the end makes the kernel follow a link there.
  return path.endsWith('/') ? [...names, '.'] : names;
}

function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
