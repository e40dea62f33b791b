import { closeSync, openSync, readSync, unlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { addon, Errno, orThrow, READ, safely } from '../../loop/index.js';
import { DOOR_SIZE, type Invitation, type ToSupervisor } from '../../preload/index.js';
import { io, type IoWatcher } from '../../watchers/index.js';
import type { Alarm, Clock } from '../services/clock.js';
import { Link } from './link.js';

const RETRY_AFTER = 0.1;
const STREAM = 1;
const O_PATH = 0o10000000;
const BACKLOG = 65535;

/** Who is behind a door. */
export interface Doorkeeper {
  /** Whether this process could be one of the child's. Its token is checked later. */
  expects(pid: number, uid: number): boolean;
  /** Takes the link, or closes it. */
  greet(link: Link, uid: number, first: ToSupervisor): void;
}

/** The sockets of a door. */
export interface Entrances {
  /** An abstract name needs no folder, and leaves no file. */
  readonly name: string;
  /** The socket of that name, and then that of `file`. */
  readonly fds: readonly number[];
  /** A socket file that has been removed, and can be reached only as this descriptor, through /proc. */
  readonly file: number | undefined;
}

/** Where the servers of one child reach the supervisor. */
export class Door {
  /** The links that have yet to say who they are. */
  readonly strangers = new Set<Link>();
  readonly #watchers: IoWatcher[];
  #retry: Alarm | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly keeper: Doorkeeper,
    readonly entrances = openEntrances(),
  ) {
    this.#watchers = entrances.fds.map((fd) => io(fd, READ, (watcher) => this.#accept(watcher)));
  }

  get address(): Pick<Invitation, 'door' | 'path'> {
    const { name, file } = this.entrances;
    return { door: name, path: file === undefined ? undefined : `/proc/${process.pid}/fd/${file}` };
  }

  /** Takes a connection that has said nothing yet. */
  welcome(fd: number): void {
    const link = new Link(fd);
    link.listener = {
      message: (first, passed) => {
        if (passed >= 0) addon.close(passed);
        this.strangers.delete(link);
        this.keeper.greet(link, peerOf(fd)?.uid ?? -1, first);
      },
      ended: () => this.strangers.delete(link),
    };
    this.strangers.add(link);
  }

  close(): void {
    this.#retry?.stop();
    for (const watcher of this.#watchers) addon.close(watcher.stop().fd);
    if (this.entrances.file !== undefined) closeSync(this.entrances.file);
    for (const link of this.strangers) link.close();
  }

  #accept(watcher: IoWatcher): void {
    const fd = addon.accept(watcher.fd);
    if (fd >= 0) {
      const peer = peerOf(fd);
      // Any user can connect to an abstract socket.
      return peer && this.keeper.expects(peer.pid, peer.uid) ? this.welcome(fd) : void addon.close(fd);
    }
    if (fd === Errno.EAGAIN) return;
    // There is no descriptor to be had. The server waits in its listen() until there is.
    watcher.stop();
    this.#retry?.stop();
    this.#retry = this.clock.after(RETRY_AFTER, () => this.#watchers.forEach((each) => each.start()));
  }
}

function peerOf(fd: number): { pid: number; uid: number } | undefined {
  const peer = new Int32Array(2);
  return addon.peerOf(fd, peer) < 0 ? undefined : { pid: peer[0], uid: peer[1] >>> 0 };
}

function openEntrances(): Entrances {
  const name = `evisor/${process.pid}/${randomText()}`;
  const path = resolve(process.env.TMPDIR || '/tmp', `evisor-${randomText()}`);
  const fds = [orThrow(open(`@${name}`.padEnd(DOOR_SIZE, '\0')), 'listen', 'cannot share its ports')];
  // Only an old Node needs this one, so a read-only /tmp is no error.
  const second = open(path);
  if (second < 0) return { name, fds, file: undefined };
  const file = safely(() => openSync(path, O_PATH));
  safely(() => unlinkSync(path));
  return { name, fds: [...fds, second], file };
}

/** Gives a listening socket, or -errno. */
function open(address: string): number {
  const fd = addon.socket(address, -1, STREAM);
  const result = fd < 0 ? 0 : addon.bind(fd, address, -1) || addon.listen(fd, BACKLOG);
  if (result < 0) addon.close(fd);
  return result || fd;
}

/** Text that cannot be guessed. Loading node:crypto for it would cost megabytes. */
export function randomText(): string {
  const bytes = Buffer.alloc(15);
  const fd = openSync('/dev/urandom', 'r');
  try {
    readSync(fd, bytes);
  } finally {
    closeSync(fd);
  }
  return bytes.toString('base64url');
}
