import { constants, fstatSync, openSync, type Stats } from 'node:fs';
import { addon } from '../loop/addon.js';
import { forkHandlers } from '../loop/after-fork.js';
import { outOfRange, wrongType } from '../loop/arguments.js';
import { Errno, systemError } from '../loop/errors.js';
import { TimerWatcher } from '../watchers/timer.js';
import { Writer, type Channel } from './writer.js';

const CAPACITY = 8 * 1024 * 1024;
const BATCH = 65536;
// How long a reader that takes nothing may keep the process from ending.
const PATIENCE = 1;
// What a pipe that polls as writable is sure to take without blocking.
const PIPE_BUF = 4096;
const LF = 0x0a;
const ECONNRESET = -104;

/** This process's stdout or stderr, as a supervisor needs it: it never blocks, and its memory is bounded. */
export interface Outlet {
  /**
   * Writes soon, in order. Text is dropped while 8 MiB are waiting for a slow reader, and a line says how much once
   * the reader has caught up. If the reader has gone or the disk is full, it is dropped.
   */
  write(text: string): void;
  /** Makes the line that says how much a slow reader has missed. Default: `evisor: MESSAGE` and a newline. */
  formatNote: (message: string, bytes: number) => string;
  /** Hears once that writes fail, as on a full disk, and how much was lost once they work. A reader may leave unheard. */
  onFailure: ((message: string) => void) | undefined;
  /** Hears, as the process exits, how much a slow reader has not taken. */
  onUnread: ((message: string) => void) | undefined;
}

const outlets = new Map<string, QueuedOutlet>();
const byNumber: QueuedOutlet[] = [];

/** The {@link Outlet} of descriptor 1 or 2. Unlike `process.stdout`, it cannot hang the process or throw EPIPE. */
export function standardOutlet(fd: 1 | 2): Outlet {
  if (fd !== 1 && fd !== 2) throw outOfRange('fd', '1 or 2', fd);
  if (byNumber[fd]) return byNumber[fd];
  const stats = fstatSync(fd);
  // Two queues to one pipe would cut into each other's lines.
  const key = `${stats.dev}:${stats.ino}`;
  if (outlets.size === 0) process.on('exit', finishAll);
  if (!outlets.has(key)) outlets.set(key, new QueuedOutlet(fd === 1 ? 'stdout' : 'stderr', ...connect(fd, stats)));
  return (byNumber[fd] = outlets.get(key)!);
}

/** @internal What the outlets have yet to write, for the next program of this process. */
export type SavedOutlets = { fd: 1 | 2; unwritten: string; dropped: number }[];

/** @internal */
export function saveOutlets(): SavedOutlets {
  return Array.from(outlets.values(), (outlet) => ({ fd: byNumber.indexOf(outlet) as 1 | 2, ...outlet.save() }));
}

/** @internal It must come before any other write, since the last one may have ended in mid-line. */
export function restoreOutlets(saved: SavedOutlets): void {
  for (const { fd, unwritten, dropped } of saved) (standardOutlet(fd) as QueuedOutlet).restore(unwritten, dropped);
}

function finishAll(): void {
  for (const outlet of outlets.values()) outlet.finish();
  // One may have been told of the other's loss.
  for (const outlet of outlets.values()) outlet.flush();
}

class QueuedOutlet implements Outlet {
  formatNote: Outlet['formatNote'] = (message) => `evisor: ${message}\n`;
  onFailure: Outlet['onFailure'];
  onUnread: Outlet['onUnread'];
  readonly #writer: Writer;
  readonly #patience = new TimerWatcher(0, PATIENCE, (watcher) => void watcher.stop());
  #text = '';
  #dropped = 0;
  /** While writes fail, the bytes that have been lost. */
  #lost: number | undefined;
  #isMidLine = false;
  /** The rest of a line that a failure cut short, which goes first when writes work again. */
  #torn: Uint8Array | undefined;

  constructor(
    private readonly name: string,
    fd: number,
    private readonly send: Channel['send'],
  ) {
    const channel = {
      send: (bytes: Uint8Array, ready: boolean) => this.#send(bytes, ready),
      progressed: () => this.#onProgress(),
      failed: () => this.#onFailure(),
    };
    this.#writer = new Writer(fd, channel, { keepalive: false });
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
    if (this.#text === '') process.nextTick(() => this.flush());
    this.#text += text;
    if (this.#text.length >= BATCH) this.flush();
  }

  save(): { unwritten: string; dropped: number } {
    this.flush();
    return { unwritten: this.#writer.save(), dropped: this.#dropped };
  }

  restore(unwritten: string, dropped: number): void {
    this.#writer.write(Buffer.from(unwritten, 'base64'));
    this.#dropped = dropped;
    this.#onProgress();
  }

  /** For the end of the process, which what still waits does not outlast. */
  finish(): void {
    this.flush();
    const lost = this.#writer.backlog + this.#dropped;
    if (lost > 0)
      this.onUnread?.(`the last ${lost} bytes of ${this.name} are lost, since its reader has not taken them`);
  }

  flush(): void {
    const wasEmpty = this.#writer.backlog === 0;
    const [bytes, torn] = [Buffer.from(this.#text), this.#torn];
    this.#text = '';
    this.#torn = undefined;
    this.#writer.write(torn ? Buffer.concat([torn, bytes]) : bytes);
    if (wasEmpty && this.#writer.backlog > 0) this.#patience.again();
  }

  #send(bytes: Uint8Array, ready: boolean): number {
    const result = this.send(bytes, ready);
    const lost = this.#lost;
    if (result > 0) this.#isMidLine = bytes[result - 1] !== LF;
    if (result === bytes.length && lost !== undefined) {
      this.#lost = undefined;
      this.#tell(`${this.name} can be written again; ${lost} bytes of output were lost`);
    } else if (result < 0 && result !== Errno.EAGAIN && result !== Errno.EPIPE && result !== ECONNRESET) {
      if (this.#isMidLine) this.#torn = bytes.subarray(0, bytes.indexOf(LF) + 1);
      this.#lost = (lost ?? 0) + this.#dropped + (this.#writer.backlog || bytes.length) - (this.#torn?.length ?? 0);
      if (lost === undefined) this.#tell(systemError(result, 'write', `cannot write to ${this.name}`).message);
    }
    return result;
  }

  // Not from within a write, since the answer may well be another.
  #tell(message: string): void {
    process.nextTick(() => this.onFailure?.(message));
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
    this.write(this.formatNote(`dropped ${dropped} bytes of output, which came faster than they were read`, dropped));
  }
}

/** A way to write that does not block, and does not change the flags that other processes share with us. */
function connect(fd: number, stats: Stats): [fd: number, send: Channel['send']] {
  if (stats.isSocket()) return [fd, inWholeLines((bytes) => addon.send(fd, bytes))];
  if (!stats.isFIFO() && !stats.isCharacterDevice()) return [fd, (bytes) => addon.write(fd, bytes)];
  try {
    const own = openSync(`/proc/self/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    const write = (bytes: Uint8Array): number => addon.write(own, bytes);
    return [own, stats.isFIFO() ? inWholeLines(write) : write];
  } catch {
    // It belongs to another user.
    return [fd, (bytes, ready) => (ready ? addon.write(fd, bytes.subarray(0, PIPE_BUF)) : Errno.EAGAIN)];
  }
}

/** A pipe takes a small write whole or not at all, so a reader that outlasts this process is left no half of a line. */
function inWholeLines(write: (bytes: Uint8Array) => number): Channel['send'] {
  return (bytes) => {
    let done = 0;
    while (done < bytes.length) {
      const rest = bytes.subarray(done);
      const size = rest.lastIndexOf(LF, PIPE_BUF - 1) + 1 || rest.indexOf(LF) + 1 || rest.length;
      const sent = write(rest.subarray(0, size));
      if (sent < 0) return done || sent;
      done += sent;
      if (sent < size) break;
    }
    return done;
  };
}
