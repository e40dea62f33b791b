import { WRITE } from '../loop/constants.js';
import { Errno } from '../loop/errors.js';
import { IoWatcher } from '../watchers/io.js';
import type { WatcherOptions } from '../watchers/options.js';

/** The descriptor's side of a Writer. */
export interface Channel {
  /** Writes without blocking, and gives the count or -errno. `ready` says that a poll has just found room. */
  send(bytes: Uint8Array, ready: boolean): number;
  /** Bytes that had to wait have been written. */
  progressed(): void;
  /** A write has failed with this -errno, and all that waited is dropped. */
  failed(result: number): void;
}

/** Writes bytes in order: at once if the descriptor takes them, and otherwise when it has room. */
export class Writer {
  /** The bytes that wait. */
  backlog = 0;
  readonly #channel: Channel;
  readonly #watcher: IoWatcher;
  #chunks: Uint8Array[] = [];

  constructor(fd: number, channel: Channel, options: WatcherOptions) {
    this.#channel = channel;
    this.#watcher = new IoWatcher(fd, WRITE, () => this.#flush(), options);
  }

  /** The caller may reuse `bytes` afterwards. */
  write(bytes: Uint8Array): void {
    const sent = this.backlog > 0 ? 0 : this.#send(bytes, false);
    if (sent < 0 || sent === bytes.length) return;
    this.#chunks.push(Buffer.from(bytes.subarray(sent)));
    this.backlog += bytes.length - sent;
    this.#watcher.start();
  }

  /** The bytes that wait, in base64. */
  save(): string {
    return Buffer.concat(this.#chunks).toString('base64');
  }

  discard(): void {
    this.#chunks = [];
    this.backlog = 0;
    this.#watcher.stop();
  }

  #flush(): void {
    const before = this.backlog;
    let whole = 0;
    while (whole < this.#chunks.length) {
      const chunk = this.#chunks[whole];
      const sent = this.#send(chunk, this.backlog === before);
      if (sent < 0) return;
      this.backlog -= sent;
      if (sent < chunk.length) {
        this.#chunks[whole] = chunk.subarray(sent);
        break;
      }
      whole++;
    }
    this.#chunks.splice(0, whole);
    if (this.backlog === 0) this.#watcher.stop();
    if (this.backlog < before) this.#channel.progressed();
  }

  #send(bytes: Uint8Array, ready: boolean): number {
    const result = bytes.length === 0 ? 0 : this.#channel.send(bytes, ready);
    if (result === Errno.EAGAIN) return 0;
    if (result < 0) {
      this.discard();
      this.#channel.failed(result);
    }
    return result;
  }
}
