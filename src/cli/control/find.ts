// Which tree a folder has. Each running tree keeps a card beside the sockets, for when the folder is named another way.
import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { orElse } from '../failure.js';
import { DEFAULT_FILES } from '../files/names.js';
import { identityOf, isSameFile, presentFolder } from '../folder.js';
import { digest, folderSocket, homes } from './address.js';
import { parseLine } from './protocol.js';

export interface Card {
  readonly socket: string;
  /** With `--socket`, a tree is not found by its folder. */
  readonly isChosen: boolean;
  readonly folder: string;
  /** The identities of the folders that this name has led to. A shell may still be in one that was deployed over. */
  readonly seen: readonly string[];
}

// The flag of a listening socket in /proc/net/unix.
const LISTENER = /^\S+ \S+ \S+ 00010000 \S+ \S+ +(\d+) (.*)$/gm;

/** The socket of the tree in the present folder, or else in the nearest above it. */
export function findSocket(): string | undefined {
  let listeners: Map<string, string[]> | undefined;
  const isHeld = (path: string): boolean => holderOf(path, (listeners ??= listening())) !== undefined;
  for (const folder of foldersAbove()) {
    const all = [...new Set([...socketsOf(folder), ...formerSockets(folder)])];
    const files = all.filter((path) => existsSync(path));
    // Of several, some were left by trees that were killed. With none, one may have been deleted.
    const found = files.length === 1 ? files[0] : (all.find(isHeld) ?? files[0]);
    if (found) return found;
  }
  return undefined;
}

/** The present folder or the nearest above it, if a tree runs there. */
export function folderOfRunningTree(): string | undefined {
  const listeners = listening();
  return [...foldersAbove()].find((folder) => socketsOf(folder).some((path) => holderOf(path, listeners)));
}

/**
 * The present folder and those above it, up to one with a file for a tree of its own: what is typed in a project must
 * not reach the tree of the one around it. Where a link leads here, the real ones follow.
 */
export function* foldersAbove(): Generator<string> {
  const named = presentFolder();
  for (let folder of new Set([named, realPath(named)])) {
    yield folder;
    while (folder !== '/' && !DEFAULT_FILES.some((name) => existsSync(join(folder, name)))) {
      yield (folder = dirname(folder));
    }
  }
}

/** Where the tree of this folder may listen, by whatever name the folder was given to it. */
export function socketsOf(folder: string): string[] {
  const own = homes().flatMap((home) => [folder, realPath(folder)].map((name) => folderSocket(name, home)));
  const others = cards().filter((card) => !card.isChosen && isSameFile(card.folder, folder));
  return [...new Set([...own, ...others.map(({ socket }) => socket)])];
}

export function cardFile(socket: string, home: string): string {
  return join(home, `~${digest(socket)}.json`);
}

/** Those of killed trees too. */
export function cards(): (Card & { file: string })[] {
  return homes().flatMap((home) =>
    orElse(() => readdirSync(home), []).flatMap((name) => {
      const file = join(home, name);
      const card = name.endsWith('.json') && parseLine(orElse(() => readFileSync(file, 'utf8'), ''));
      return card && typeof card.socket === 'string' ? { ...(card as unknown as Card), file } : [];
    }),
  );
}

/** The process that listens at `path`, even if the file has been deleted: the kernel remembers the name. */
export function holderOf(path: string, listeners = listening()): number | undefined {
  const links = listeners.get(path);
  if (!links) return undefined;
  const read = (link: string): string => orElse(() => readlinkSync(link), '');
  // Under other mounts, as in a container on the host's network, the same path is another file.
  const mounts = read('/proc/self/ns/mnt');
  const holds = (pid: string): boolean =>
    read(`/proc/${pid}/ns/mnt`) === mounts &&
    orElse(() => readdirSync(`/proc/${pid}/fd`), []).some((fd) => links.includes(read(`/proc/${pid}/fd/${fd}`)));
  const holder = readdirSync('/proc').find((name) => /^\d+$/.test(name) && holds(name));
  return holder === undefined ? undefined : Number(holder);
}

/** What a descriptor of each listening socket reads as, by the path that it was bound to. */
function listening(): Map<string, string[]> {
  const listeners = new Map<string, string[]>();
  for (const [, inode, path] of orElse(() => readFileSync('/proc/net/unix', 'utf8'), '').matchAll(LISTENER)) {
    listeners.set(path, [...(listeners.get(path) ?? []), `socket:[${inode}]`]);
  }
  return listeners;
}

function formerSockets(folder: string): string[] {
  const identity = identityOf(folder) ?? '';
  return cards().flatMap((card) => (!card.isChosen && card.seen.includes(identity) ? card.socket : []));
}

function realPath(folder: string): string {
  return orElse(() => realpathSync.native(folder), folder);
}
