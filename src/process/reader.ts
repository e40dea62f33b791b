import { addon } from '../loop/addon.js';
import { READ } from '../loop/constants.js';
import { Errno } from '../loop/errors.js';
import { IoWatcher } from '../watchers/io.js';
import type { WatcherOptions } from '../watchers/options.js';
import type { LineSplitter } from './lines.js';

/** Where a Reader's findings go. */
export interface Sink {
  /** Whether anyone listens. If not, the bytes are dropped undecoded. */
  wanted(): boolean;
  deliver(item: string | Buffer): void;
  /** A read has failed with this -errno. `ended` follows. */
  failed(result: number): void;
  ended(): void;
}

const READ_SIZE = 65536;
// More than a pipe can hold, so that only a process that escaped the sweep and still writes is cut short.
const LAST_READS = 256;

// A child that fills its pipe gets a larger one, so that it need not stop at each read. Only a few do at a time, since
// the kernel limits each user's total.
const LARGE_PIPE = 4 * READ_SIZE;
const MOST_LARGE_PIPES = 16;

const enlarged = new Set<Reader>();
let scratch: Buffer | undefined;

/** Reads one output of a child, and owns the descriptor. */
export class Reader {
  done = false;
  readonly #watcher: IoWatcher;
  readonly #splitter: LineSplitter | undefined;
  readonly #sink: Sink;
  #items: (string | Buffer)[] = [];
  #next = 0;
  #open: boolean;
  #paused = false;
  #readsLeft = Infinity;

  /** `fd` is -1 for an output that has ended, and of which `restore()` has the last lines. */
  constructor(fd: number, splitter: LineSplitter | undefined, sink: Sink, options: WatcherOptions) {
    this.#splitter = splitter;
    this.#sink = sink;
    this.#open = fd >= 0;
    this.#watcher = new IoWatcher(Math.max(fd, 0), READ, () => this.#pump(), options);
    if (this.#open) this.#watcher.start();
  }

  /** Its descriptor, or -1 once that is closed. */
  get fd(): number {
    return this.#open ? this.#watcher.fd : -1;
  }

  /** What has been read and not yet delivered, in base64. */
  save(): string | undefined {
    const items = this.#items
      .slice(this.#next)
      .map((item) => (typeof item === 'string' ? Buffer.from(`${item}\n`) : item));
    return Buffer.concat(this.#splitter ? [...items, this.#splitter.partial] : items).toString('base64') || undefined;
  }

  restore(saved: string): void {
    const bytes = Buffer.from(saved, 'base64');
    this.#items = this.#splitter?.push(bytes) ?? [bytes];
    this.#watcher.feedEvent(READ);
  }

  /** Takes effect at once, also between two lines of one read. */
  pause(): void {
    this.#paused = true;
    this.#watcher.stop();
  }

  resume(): void {
    if (!this.#paused || this.done) return;
    this.#paused = false;
    if (this.#open) this.#watcher.start();
    this.#watcher.feedEvent(READ);
  }

  /** The child has ended: delivers what is in the pipe, without waiting for others who hold it open. */
  finish(): void {
    this.#readsLeft = LAST_READS;
    if (!this.#paused) this.#pump();
  }

  /** Lets go at once, and delivers nothing more. */
  abandon(): void {
    this.#close();
    this.#items = [];
    this.done = true;
  }

  #pump(): void {
    // One read a call keeps a chatty child from starving the others.
    let reads = this.#readsLeft === Infinity ? 1 : Infinity;
    for (;;) {
      while (this.#next < this.#items.length && !this.#paused) this.#sink.deliver(this.#items[this.#next++]);
      if (this.#paused || this.done) return;
      this.#items = [];
      this.#next = 0;
      if (!this.#open) break;
      if (reads-- === 0) return;
      this.#read();
    }
    this.done = true;
    this.#sink.ended();
  }

  #read(): void {
    scratch ??= Buffer.allocUnsafeSlow(LARGE_PIPE);
    // Bytes cost little besides the call, but so many lines at once would keep the loop from others.
    const room = this.#splitter ? scratch.subarray(0, READ_SIZE) : scratch;
    const size = this.#readsLeft-- > 0 ? addon.read(this.#watcher.fd, room) : 0;
    if (size >= READ_SIZE && enlarged.size < MOST_LARGE_PIPES && !enlarged.has(this)) {
      enlarged.add(this);
      addon.resizePipe(this.#watcher.fd, LARGE_PIPE);
    }
    if (size > 0) {
      const chunk = scratch.subarray(0, size);
      if (this.#sink.wanted()) this.#items = this.#splitter?.push(chunk) ?? [Buffer.from(chunk)];
      else this.#splitter?.end();
    } else if (size !== Errno.EAGAIN || this.#readsLeft !== Infinity) {
      this.#close();
      this.#items = this.#splitter?.end() ?? [];
      // EIO is how a terminal says that its other side has closed.
      if (size < 0 && size !== Errno.EAGAIN && size !== Errno.EIO) this.#sink.failed(size);
    }
  }

  #close(): void {
    this.#watcher.stop();
    if (this.#open) addon.close(this.#watcher.fd);
    this.#open = false;
    enlarged.delete(this);
  }
}
