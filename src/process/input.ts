import { addon } from '../loop/addon.js';
import { Errno } from '../loop/errors.js';
import type { WatcherOptions } from '../watchers/options.js';
import type { SavedInput } from './saved.js';
import { Writer } from './writer.js';

const HIGH_WATER_MARK = 65536;
const END_OF_FILE = 0x04;
const LF = 0x0a;

interface Listener {
  drained(): void;
  /** Bytes were lost, for the reason that this -errno gives. */
  failed(result: number): void;
}

/** A child's stdin. It owns the descriptor. */
export class Input {
  /** Whether it still takes bytes. */
  open = true;
  readonly #isTerminal: boolean;
  readonly #listener: Listener;
  readonly #writer: Writer;
  #fd: number;
  #full = false;
  #midLine = false;

  constructor(fd: number, isTerminal: boolean, listener: Listener, options: WatcherOptions) {
    this.#fd = fd;
    this.#isTerminal = isTerminal;
    this.#listener = listener;
    this.#writer = new Writer(
      fd,
      {
        // A full terminal whose other side has closed polls as ready, but takes nothing and gives no error.
        send: (bytes, ready) => (ready && isTerminal && addon.isHungUp(fd) ? Errno.EPIPE : addon.write(fd, bytes)),
        progressed: () => this.#onProgress(),
        failed: (result) => {
          this.abandon();
          listener.failed(result);
        },
      },
      options,
    );
  }

  /** Returns whether there is room for more. */
  write(bytes: Uint8Array): boolean {
    if (!this.open) {
      this.#listener.failed(Errno.EPIPE);
      return false;
    }
    if (bytes.length > 0) this.#midLine = bytes[bytes.length - 1] !== LF;
    this.#writer.write(bytes);
    this.#full ||= this.#writer.backlog >= HIGH_WATER_MARK;
    return this.open && !this.#full;
  }

  /** Closes it, once all has been written. */
  end(): void {
    if (!this.open) return;
    // A terminal has no half to close. Ctrl-D ends its input, but in mid-line the first only hands the line over.
    if (this.#isTerminal) this.write(new Uint8Array(this.#midLine ? 2 : 1).fill(END_OF_FILE));
    this.open = false;
    if (this.#writer.backlog === 0) this.abandon();
  }

  /** The child has ended, so what still waits is lost. */
  finish(): void {
    const lost = this.#writer.backlog > 0;
    this.abandon();
    if (lost) this.#listener.failed(Errno.EPIPE);
  }

  abandon(): void {
    this.open = false;
    this.#writer.discard();
    if (this.#fd >= 0) addon.close(this.#fd);
    this.#fd = -1;
  }

  /** Its descriptor, or -1 once that is closed. */
  get fd(): number {
    return this.#fd;
  }

  save(): SavedInput {
    return { open: this.open, midLine: this.#midLine, unwritten: this.#writer.save() };
  }

  restore({ open, midLine, unwritten }: SavedInput): void {
    this.#writer.write(Buffer.from(unwritten, 'base64'));
    this.open &&= open;
    this.#midLine = midLine;
    this.#onProgress();
  }

  #onProgress(): void {
    if (this.#writer.backlog > 0) return;
    if (!this.open) this.abandon();
    if (!this.#full) return;
    this.#full = false;
    this.#listener.drained();
  }
}
