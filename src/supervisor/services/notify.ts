import { existsSync } from 'node:fs';
import { addon, orThrow, READ } from '../../loop/index.js';
import type { Keep } from '../../process/index.js';
import { closeFd, io, type IoWatcher } from '../../watchers/index.js';
import { bindPrivateSocket, bindSocketFile, removeSocketFile } from './notify-file.js';

// As in systemd, a longer message is ignored.
const LONGEST_MESSAGE = 4096;
// More than the kernel queues by default, and yet a bound on a sender that never pauses.
const MESSAGES_PER_TURN = 1024;

/** A socket as the next program of this process gets it. */
export interface SavedNotifySocket {
  readonly fd: number;
  readonly uid: number;
  readonly address: string;
}

/** The `NOTIFY_SOCKET` of one run, so that nothing from an earlier run can be taken for this one's. */
export class NotifySocket {
  readonly address: string;
  /** Why it has had to be an abstract socket, which other users can fill. */
  readonly exposure: unknown;
  readonly #watcher: IoWatcher;

  /** Only messages from `uid` are heard. */
  constructor(
    private readonly uid: number,
    private readonly onField: (field: string) => void,
    saved?: SavedNotifySocket,
  ) {
    let bound;
    try {
      bound = saved ?? bindPrivateSocket(uid);
    } catch (error) {
      this.exposure = error;
      const address = `@evisor/${process.pid}/${Math.random().toString(36).slice(2)}`;
      bound = { address, fd: orThrow(addon.bindDatagram(address), 'bind', 'cannot create a NOTIFY_SOCKET') };
    }
    this.address = bound.address;
    this.#watcher = io(bound.fd, READ, () => this.read());
  }

  /** Makes the socket anew if its file has been deleted, as by a cleaner of /tmp. Gives whether it had been. */
  restore(): boolean {
    if (this.address.startsWith('@') || existsSync(this.address)) return false;
    const { fd } = this.#watcher;
    this.#watcher.fd = bindSocketFile(this.address, this.uid);
    closeFd(fd);
    return true;
  }

  read(): void {
    const bytes = Buffer.allocUnsafe(LONGEST_MESSAGE);
    const sender = new Int32Array(1);
    for (let count = 0; count < MESSAGES_PER_TURN; count++) {
      const size = addon.receiveDatagram(this.#watcher.fd, bytes, sender);
      if (size < 0) return;
      if (size > bytes.length || sender[0] >>> 0 !== this.uid) continue;
      for (const field of bytes.toString('utf8', 0, size).split('\n')) this.onField(field);
    }
  }

  save(keep: Keep): SavedNotifySocket {
    return { fd: keep(this.#watcher.fd), uid: this.uid, address: this.address };
  }

  close(): void {
    closeFd(this.#watcher.stop().fd);
    if (!this.address.startsWith('@')) removeSocketFile(this.address);
  }
}
