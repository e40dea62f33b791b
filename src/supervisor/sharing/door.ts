import { closeSync, openSync, readSync } from 'node:fs';
import { addon, Errno, orThrow, READ } from '../../loop/index.js';
import { DOOR_SIZE, type ToSupervisor } from '../../preload/index.js';
import { io, type IoWatcher } from '../../watchers/index.js';
import type { Alarm, Clock } from '../services/clock.js';
import { Link } from './link.js';

const RETRY_AFTER = 0.1;
const STREAM = 1;
const BACKLOG = 65535;

/** Who is behind a door. */
export interface Doorkeeper {
  /** Whether this process could be one of the child's. Its token is checked later. */
  expects(pid: number, uid: number): boolean;
  /** Takes the link, or closes it. */
  greet(link: Link, uid: number, first: ToSupervisor): void;
}

/** Where the servers of one child reach the supervisor. It is abstract, so it needs no folder, and leaves no file. */
export class Door {
  /** The links that have yet to say who they are. */
  readonly strangers = new Set<Link>();
  readonly #watcher: IoWatcher;
  #retry: Alarm | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly keeper: Doorkeeper,
    readonly name = `evisor/${process.pid}/${randomText()}`,
    readonly fd = open(name),
  ) {
    this.#watcher = io(fd, READ, () => this.read());
  }

  read(): void {
    const fd = addon.accept(this.fd);
    if (fd >= 0) {
      const peer = peerOf(fd);
      // Any user can connect to an abstract socket.
      return peer && this.keeper.expects(peer.pid, peer.uid) ? this.welcome(fd) : void addon.close(fd);
    }
    if (fd === Errno.EAGAIN || !this.#watcher.active) return;
    // There is no descriptor to be had. The server waits in its listen() until there is.
    this.#watcher.stop();
    this.#retry = this.clock.after(RETRY_AFTER, () => this.#watcher.start());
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
    addon.close(this.#watcher.stop().fd);
    for (const link of this.strangers) link.close();
  }
}

function peerOf(fd: number): { pid: number; uid: number } | undefined {
  const peer = new Int32Array(2);
  return addon.peerOf(fd, peer) < 0 ? undefined : { pid: peer[0], uid: peer[1] >>> 0 };
}

function open(name: string): number {
  const address = `@${name}`.padEnd(DOOR_SIZE, '\0');
  const fd = orThrow(addon.socket(address, -1, STREAM), 'socket', 'cannot share its ports');
  const result = addon.bind(fd, address, -1) || addon.listen(fd, BACKLOG);
  if (result < 0) addon.close(fd);
  return orThrow(result || fd, 'listen', 'cannot share its ports');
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
