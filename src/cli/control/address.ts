import { lstatSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Failure, reasonOf, Status } from '../failure.js';

const LONGEST_PATH = 107;

/** The flag that names the control socket. */
export interface SocketOptions {
  socket?: string;
}

/** The socket that the user chose, if any. Call it before leaving the folder that a relative path is meant from. */
export function chosenSocket(options: SocketOptions): string | undefined {
  const path = options.socket ?? process.env.EVISOR_SOCKET;
  return path ? checkLength(resolve(path)) : undefined;
}

/** The socket of the present folder. It lies elsewhere, since the folder may be read-only, watched or deployed over. */
export function folderSocket(): string {
  const uid = process.geteuid!();
  const home = resolve(process.env.TMPDIR || '/tmp', `evisor-${uid}`);
  const fix = 'Name another place for the control socket with --socket';
  try {
    mkdirSync(home, { mode: 0o700 });
  } catch (error) {
    const exists = (error as NodeJS.ErrnoException).code === 'EEXIST';
    if (!exists) throw new Failure(Status.failed, `cannot create ${home}: ${reasonOf(error)}. ${fix}`);
  }
  const stats = lstatSync(home);
  if (!stats.isDirectory() || stats.uid !== uid || (stats.mode & 0o077) !== 0) {
    throw new Failure(Status.failed, `${home} is not a folder that only this user can open. ${fix}`);
  }
  return checkLength(join(home, `${digest(process.cwd())}.sock`));
}

function checkLength(path: string): string {
  if (Buffer.byteLength(path) <= LONGEST_PATH) return path;
  const problem = `the socket ${path} has a path of more than ${LONGEST_PATH} bytes. Give a shorter one with --socket`;
  throw new Failure(Status.misuse, problem);
}

// FNV-1a. Loading node:crypto for this would cost megabytes.
function digest(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(36);
}
