import { constants, fstatSync, openSync, type Stats } from 'node:fs';
import { addon } from '../loop/addon.js';
import { forkHandlers } from '../loop/after-fork.js';
import { outOfRange, wrongType } from '../loop/arguments.js';
import { Errno } from '../loop/errors.js';
import { TimerWatcher } from '../watchers/timer.js';
import { Writer, type Channel } from './writer.js';

const CAPACITY = 8 * 1024 * 1024;
const BATCH = 65536;
// How long a reader that takes nothing may keep the process from ending.
const PATIENCE = 1;
// What a pipe that polls as writable is sure to take without blocking.
const PIPE_BUF = 4096;

/** This process's stdout or stderr, as a supervisor needs it: it never blocks, and its memory is bounded. */
export interface Outlet {
  /**
   * Writes soon, in order. Text is dropped while 8 MiB are waiting for a slow reader, and a line says how much once
   * the reader has caught up. If the reader has gone or the disk is full, it is dropped without a word.
   */
  write(text: string): void;
}

const outlets = new Map<string, Outlet>();
const byNumber: Outlet[] = [];

/** The {@link Outlet} of descriptor 1 or 2. Unlike `process.stdout`, it cannot hang the process or throw EPIPE. */
export function standardOutlet(fd: 1 | 2): Outlet {
  if (fd !== 1 && fd !== 2) throw outOfRange('fd', '1 or 2', fd);
  if (byNumber[fd]) return byNumber[fd];
  const stats = fstatSync(fd);
  // Two queues to one pipe would cut into each other's lines.
  const key = `${stats.dev}:${stats.ino}`;
  if (!outlets.has(key)) outlets.set(key, new QueuedOutlet(...connect(fd, stats)));
  return (byNumber[fd] = outlets.get(key)!);
}

class QueuedOutlet implements Outlet {
  readonly #writer: Writer;
  readonly #patience = new TimerWatcher(0, PATIENCE, (watcher) => void watcher.stop());
  #text = '';
  #dropped = 0;

  constructor(fd: number, send: Channel['send']) {
    const channel = { send, progressed: () => this.#onProgress(), failed: () => this.#onFailure() };
    this.#writer = new Writer(fd, channel, { keepalive: false });
    process.on('exit', () => this.#flush());
    forkHandlers.add(() => {
      this.#text = '';
      this.#writer.discard();
      this.#onFailure();
    });
  }

  write(text: string): void {
    if (typeof text !== 'string') throw wrongType('text', 'a string', text);
    if (this.#dropped > 0 || this.#writer.backlog > CAPACITY) {
      this.#dropped += Buffer.byteLength(text);
      return;
    }
    // One system call serves all the lines of an iteration.
    if (this.#text === '') process.nextTick(() => this.#flush());
    this.#text += text;
    if (this.#text.length >= BATCH) this.#flush();
  }

  #flush(): void {
    const wasEmpty = this.#writer.backlog === 0;
    this.#writer.write(Buffer.from(this.#text));
    this.#text = '';
    if (wasEmpty && this.#writer.backlog > 0) this.#patience.again();
  }

  #onFailure(): void {
    this.#patience.stop();
    this.#dropped = 0;
  }

  #onProgress(): void {
    if (this.#writer.backlog > 0) this.#patience.again();
    else this.#patience.stop();
    const dropped = this.#dropped;
    if (dropped === 0 || this.#writer.backlog > CAPACITY / 2) return;
    this.#dropped = 0;
    this.write(`evisor: dropped ${dropped} bytes of output, which came faster than they were read\n`);
  }
}

/** A way to write that does not block, and does not change the flags that other processes share with us. */
function connect(fd: number, stats: Stats): [fd: number, send: Channel['send']] {
  if (stats.isSocket()) return [fd, (bytes) => addon.send(fd, bytes)];
  if (!stats.isFIFO() && !stats.isCharacterDevice()) return [fd, (bytes) => addon.write(fd, bytes)];
  try {
    const own = openSync(`/proc/self/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    return [own, (bytes) => addon.write(own, bytes)];
  } catch {
    // It belongs to another user.
    return [fd, (bytes, ready) => (ready ? addon.write(fd, bytes.subarray(0, PIPE_BUF)) : Errno.EAGAIN)];
  }
}
