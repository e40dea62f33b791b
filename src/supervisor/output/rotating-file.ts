import {
  close,
  constants,
  fstat,
  mkdir,
  mkdirSync,
  open,
  openSync,
  realpath,
  rename,
  stat,
  type Stats,
  unlink,
  write,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { LF } from './blocks.js';

/** When a file is begun anew, and how many old ones stay. */
export interface Limits {
  readonly maxSize: number;
  readonly keep: number;
}

// Without O_NONBLOCK, a named pipe that no one reads would keep a thread, and so the process, for ever.
const FLAGS = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK | constants.O_NOCTTY;

/** Appends lines to whatever file has a certain name now. Its calls run off the main thread, and must not overlap. */
export class RotatingFile {
  /** Undefined while it is closed. */
  fd: number | undefined;
  /** How many bytes of the present `append()` the kernel has been given. */
  inFlight = 0;
  #opened: Stats | undefined;
  #isMidLine = false;

  constructor(
    readonly path: string,
    private readonly isPrivate: boolean,
    /** Hears that the file cannot be rotated, in which case it grows. */
    private readonly cannotRotate: (error: unknown) => void,
  ) {}

  /** Writes as many of these lines as belong in one file, and gives the count of bytes. */
  async append(lines: Buffer, { maxSize, keep }: Limits): Promise<number> {
    let stats = await this.#follow();
    let end = lines.length;
    if (end === 0) return 0;
    if (stats.isFile() && stats.size + end > maxSize) {
      const fitting = (): number => lines.subarray(0, Math.max(0, maxSize - stats.size)).lastIndexOf(LF) + 1;
      const isFull = fitting() === 0 && stats.size > 0 && !this.#isMidLine;
      if (isFull && (await this.#rotate(keep))) stats = await this.#open();
      // A line is never split, even if it is larger than a file may be.
      if (!isFull || stats.size === 0) end = fitting() || lines.indexOf(LF) + 1 || end;
    }
    this.inFlight = end;
    try {
      const bytesWritten = await call<number>(write, this.fd, lines, 0, end, null);
      if (bytesWritten > 0) this.#isMidLine = lines[bytesWritten - 1] !== LF;
      return bytesWritten;
    } finally {
      this.inFlight = 0;
    }
  }

  /** For the last moment of the process, when no thread will be waited for. */
  appendNow(lines: Buffer): void {
    if (this.fd === undefined) mkdirSync(dirname(this.path), this.#folderOptions);
    this.fd ??= openSync(this.path, FLAGS, this.#mode);
    for (let done = 0; done < lines.length;) done += writeSync(this.fd, lines, done);
  }

  async close(): Promise<void> {
    const { fd } = this;
    this.fd = this.#opened = undefined;
    if (fd !== undefined) await call(close, fd);
  }

  get #mode(): number {
    return this.isPrivate ? 0o600 : 0o666;
  }

  get #folderOptions(): { recursive: true; mode: number } {
    return { recursive: true, mode: this.isPrivate ? 0o700 : 0o777 };
  }

  /** One look tells whether logrotate has moved the file, and its size, whoever else has cut it or added to it. */
  async #follow(): Promise<Stats> {
    const opened = this.#opened;
    const named = opened && (await call<Stats>(stat, this.path).catch(() => undefined));
    return named && named.ino === opened.ino && named.dev === opened.dev ? named : this.#open();
  }

  async #open(): Promise<Stats> {
    await this.close();
    const create = (): Promise<number> => call<number>(open, this.path, FLAGS, this.#mode);
    this.fd = await create().catch(async (error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
      await this.#makeFolder(dirname(this.path));
      return create();
    });
    return (this.#opened = await call<Stats>(fstat, this.fd));
  }

  // Node's own recursion never ends below /proc, where a folder exists and a new one in it is refused with ENOENT.
  async #makeFolder(folder: string): Promise<void> {
    const make = (): Promise<unknown> => call(mkdir, folder, this.#folderOptions.mode).catch(unless('EEXIST'));
    await make().catch(async (error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
      await this.#makeFolder(dirname(folder));
      await make();
    });
  }

  async #rotate(keep: number): Promise<boolean> {
    try {
      // A link stays a link, and the file behind it is rotated.
      const path = await call<string>(realpath.native, this.path);
      const nameOf = (age: number): string => (age === 0 ? path : `${path}.${age}`);
      let last = Math.min(1, keep);
      while (last < keep && (await call<Stats>(stat, nameOf(last)).catch(unless('ENOENT')))) last++;
      // Renaming over a file would have ext4 write the new one out first.
      await call(unlink, nameOf(last)).catch(unless('ENOENT'));
      for (let age = last; age > 0; age--) await call(rename, nameOf(age - 1), nameOf(age));
      return true;
    } catch (error) {
      // Someone else has moved it this very moment.
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return true;
      this.cannotRotate(error);
      return false;
    }
  }
}

// node:fs/promises would load streams and more, and has no plain descriptors.
function call<T>(action: (...args: never[]) => void, ...args: unknown[]): Promise<T> {
  return new Promise((resolve, reject) => {
    const done = (error: Error | null, result: T): void => (error ? reject(error) : resolve(result));
    action(...([...args, done] as never[]));
  });
}

function unless(code: string): (error: NodeJS.ErrnoException) => undefined {
  return (error) => {
    if (error.code !== code) throw error;
    return undefined;
  };
}
