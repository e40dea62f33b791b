// Where control sockets lie. That of a folder is elsewhere, since the folder may be read-only, watched or deployed over.
import { lstatSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Failure, reasonOf, Status } from '../failure.js';
import { namedPath } from '../folder.js';

const LONGEST_PATH = 107;
const FIX = 'Name another place for the control socket with --socket';

/** The flag that names the control socket. */
export interface SocketOptions {
  socket?: string;
}

/** The socket that the user chose, if any. Call it before leaving the folder that a relative path is meant from. */
export function chosenSocket(options: SocketOptions): string | undefined {
  const given = options.socket ?? process.env.EVISOR_SOCKET;
  if (!given) return undefined;
  const named = namedPath(given);
  return fits(named) ? named : checkLength(resolve(given));
}

/** The socket of a tree that was started in this folder, by this name. */
export function folderSocket(folder: string, home = makeHome()): string {
  return checkLength(join(home, `${digest(folder)}.sock`));
}

/** The folder for this user's sockets. */
export function makeHome(): string {
  let failure: Failure | undefined;
  for (const home of possibleHomes()) {
    try {
      mkdirSync(home, { mode: 0o700 });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') {
        failure ??= new Failure(Status.failed, `cannot create ${home}: ${reasonOf(error)}. ${FIX}`);
        continue;
      }
    }
    if (isPrivate(home)) return home;
    throw new Failure(Status.failed, `${home} is not a folder that only this user can open. ${FIX}`);
  }
  throw failure!;
}

/** The folders in which a tree of this user's can have put its socket. They need not exist. */
export function homes(): string[] {
  return possibleHomes().filter((home) => isPrivate(home) !== false);
}

// FNV-1a. Loading node:crypto for this would cost megabytes.
export function digest(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(36);
}

// A container with a read-only root can still write to /dev/shm.
function possibleHomes(): string[] {
  const { TMPDIR } = process.env;
  return (TMPDIR ? [TMPDIR] : ['/tmp', '/dev/shm']).map((base) => resolve(base, `evisor-${process.geteuid!()}`));
}

/** Undefined if it is not there. */
function isPrivate(folder: string): boolean | undefined {
  try {
    const stats = lstatSync(folder);
    return stats.isDirectory() && stats.uid === process.geteuid!() && (stats.mode & 0o077) === 0;
  } catch {
    return undefined;
  }
}

function fits(path: string): boolean {
  return Buffer.byteLength(path) <= LONGEST_PATH;
}

function checkLength(path: string): string {
  if (fits(path)) return path;
  const problem = `the socket ${path} has a path of more than ${LONGEST_PATH} bytes. Give a shorter one with --socket`;
  throw new Failure(Status.misuse, problem);
}
