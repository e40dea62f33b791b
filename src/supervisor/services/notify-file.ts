// Any user can find an abstract socket and fill its queue. So a run's socket is a file that strangers may not write to,
// under a secret name in a folder that they may not list.
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { addon, Errno, orThrow } from '../../loop/index.js';
import { attributesOf, closeFd, parseAddress } from '../../watchers/index.js';

const OPEN_TO_OTHERS = 0o001;

const tidied = new Set<string>();

/** Binds a new socket for `uid` to send to, in the first place that allows it. Throws the last failure. */
export function bindPrivateSocket(uid: number): { fd: number; address: string } {
  const own = process.geteuid!();
  const { TMPDIR } = process.env;
  // No one cleans /run. Where the root is read-only, /dev/shm still is not.
  const places = [own === 0 && '/run', own === uid && TMPDIR?.startsWith('/') && TMPDIR, '/tmp', '/dev/shm'];
  let failure;
  for (const place of places.filter((each) => typeof each === 'string')) {
    try {
      if (uid !== own && !(fs.statSync(place).mode & OPEN_TO_OTHERS))
        throw new Error(`${place} is closed to uid ${uid}`);
      const address = `${place}/${prefix()}${process.pid}-${randomName(4)}/${randomName(12)}`;
      parseAddress(address, 'NOTIFY_SOCKET');
      const fd = bindSocketFile(address, uid);
      tidy(place);
      return { fd, address };
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

/** Makes the socket's folder too. */
export function bindSocketFile(address: string, uid: number): number {
  removeSocketFile(address);
  const folder = dirname(address);
  fs.mkdirSync(folder, 0o700);
  // /proc/net/unix shows everyone the name that a socket was bound to, but not a later one.
  const first = `${folder}/socket`;
  let fd = -1;
  try {
    fd = orThrow(addon.bindDatagram(first), 'bind', `cannot create ${first}`);
    // The group is for a descendant that has changed only its uid. It is not heard, but neither does it fail.
    fs.chmodSync(first, 0o660);
    if (uid !== process.geteuid!()) fs.chownSync(first, uid, -1);
    fs.renameSync(first, address);
    fs.chmodSync(folder, 0o711);
    return fd;
  } catch (error) {
    if (fd >= 0) closeFd(fd);
    removeFolder(folder);
    throw error;
  }
}

/** Removes the socket's folder too. */
export function removeSocketFile(address: string): void {
  removeFolder(dirname(address));
}

function removeFolder(folder: string): void {
  try {
    // In a shared place, another user could have put a link or a folder of that name.
    const attributes = fs.lstatSync(folder);
    if (!attributes.isDirectory() || attributes.uid !== process.geteuid!()) return;
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      if (entry.isSocket()) fs.unlinkSync(`${folder}/${entry.name}`);
    }
    fs.rmdirSync(folder);
  } catch {
    // It is gone already.
  }
}

/** Removes, once, what supervisors that were killed have left here. */
function tidy(place: string): void {
  if (tidied.has(place)) return;
  tidied.add(place);
  const start = prefix();
  try {
    for (const name of fs.readdirSync(place)) {
      const pid = name.startsWith(start) ? parseInt(name.slice(start.length)) : 0;
      if (pid > 0 && addon.kill(pid, 0) === Errno.ESRCH) removeFolder(`${place}/${name}`);
    }
  } catch {
    // A folder may allow writing and not listing.
  }
}

// Containers can share a folder, and a pid means something only in its own namespace.
function prefix(): string {
  return `evisor-notify-${attributesOf('/proc/self/ns/pid', true)?.ino ?? 0}-`;
}

// Not node:crypto, which would add to the memory of every supervisor that has such a child.
function randomName(size: number): string {
  const bytes = Buffer.alloc(size);
  const fd = fs.openSync('/dev/urandom', 'r');
  try {
    fs.readSync(fd, bytes);
  } finally {
    fs.closeSync(fd);
  }
  return bytes.toString('hex');
}
