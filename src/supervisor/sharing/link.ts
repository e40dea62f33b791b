import { addon, Errno, READ, safely } from '../../loop/index.js';
import type { ToServer, ToSupervisor } from '../../preload/index.js';
import { io, type IoWatcher } from '../../watchers/index.js';

const LONGEST_MESSAGE = 8192;
const READS_PER_TURN = 64;
const WITH_DESCRIPTOR = ['socket', 'outlet', 'idle'];

let buffer: Buffer | undefined;
const passed = new Int32Array(1);

export interface LinkListener {
  /** `fd` is the listener's to close. It is -1 if none came, as when this process has run out of descriptors. */
  message(message: ToSupervisor, fd: number): void;
  /** The other side has hung up, or has spoken nonsense. The link is closed. */
  ended(): void;
}

/** The supervisor's end of a connection from a server's preload. */
export class Link {
  /** The start of a message whose end has yet to come. */
  partial = '';
  /** Set by whoever takes the link, before the loop turns. */
  listener!: LinkListener;
  readonly #watcher: IoWatcher;
  #reading = false;

  constructor(readonly fd: number) {
    this.#watcher = io(fd, READ, () => this.read());
  }

  /** False if the other side has gone, or has left too much unread. `fd` stays open here. */
  send(message: ToServer, fd?: number): boolean {
    if (!this.#watcher.active) return false;
    const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
    return (fd === undefined ? addon.send(this.fd, bytes) : addon.sendDescriptor(this.fd, bytes, fd)) === bytes.length;
  }

  read(): void {
    if (this.#reading) return;
    this.#reading = true;
    try {
      for (let count = 0; count < READS_PER_TURN && this.#watcher.active && this.#readOnce(); count++);
    } finally {
      this.#reading = false;
    }
  }

  /** Stops reading, and leaves the descriptor to the caller. */
  detach(): number {
    return this.#watcher.stop().fd;
  }

  close(): void {
    if (this.#watcher.active) addon.close(this.detach());
  }

  #readOnce(): boolean {
    buffer ??= Buffer.allocUnsafeSlow(LONGEST_MESSAGE);
    const size = addon.receiveDescriptor(this.fd, buffer, passed);
    if (size === Errno.EAGAIN) return false;
    // The kernel ends a read at the bytes that a descriptor came with, so it belongs to the last message.
    let fd = passed[0];
    const lines = (this.partial + buffer.toString('latin1', 0, Math.max(size, 0))).split('\n');
    this.partial = lines.pop()!;
    let isSound = size > 0 && this.partial.length <= LONGEST_MESSAGE;
    for (const [index, line] of lines.entries()) {
      const message = safely(() => JSON.parse(Buffer.from(line, 'latin1').toString()) as ToSupervisor | null);
      if (!message || !this.#watcher.active) {
        isSound = false;
        break;
      }
      const takes = index === lines.length - 1 && WITH_DESCRIPTOR.includes(message.type);
      this.listener.message(message, takes ? fd : -1);
      if (takes) fd = -1;
    }
    if (fd >= 0) addon.close(fd);
    if (!isSound && this.#watcher.active) {
      this.close();
      this.listener.ended();
    }
    return isSound;
  }
}
