import { fchmodSync } from 'node:fs';
import { addon, Errno, orThrow, READ } from '../../loop/index.js';
import { type Keep, LineSplitter } from '../../process/index.js';
import { closeFd, io, type IoWatcher, socketPair } from '../../watchers/index.js';

// More than the kernel holds by default, and yet a bound on a writer that never pauses.
const READS_PER_TURN = 16;

/** A channel as the next program of this process gets it. `partial` is in base64. */
export interface SavedChannel {
  readonly fd: number;
  readonly partial: string;
}

/** A descriptor on which a process writes lines to its supervisor. It is read to the end, so that no write blocks. */
export class LineChannel {
  /** The process's end. The caller closes it once it has been passed on. */
  readonly childFd: number;
  readonly #watcher: IoWatcher;
  readonly #lines = new LineSplitter();

  /** Node's IPC needs a socket. A script that writes to /dev/fd/N needs a pipe. */
  constructor(
    from: 'socket' | 'pipe' | SavedChannel,
    private readonly onLine: (line: string) => void,
  ) {
    const [ours, theirs] = from === 'socket' ? socketPair() : from === 'pipe' ? childPipe() : [from.fd, -1];
    if (typeof from === 'object') this.#lines.push(Buffer.from(from.partial, 'base64'));
    this.childFd = theirs;
    this.#watcher = io(ours, READ, () => this.read());
  }

  /** Takes in all that has arrived. */
  read(): void {
    for (let count = 0; count < READS_PER_TURN && this.#watcher.active; count++) {
      const bytes = Buffer.allocUnsafe(0x10000);
      const size = addon.read(this.#watcher.fd, bytes);
      if (size === Errno.EAGAIN) return;
      if (size > 0) this.#lines.push(bytes.subarray(0, size)).forEach((line) => this.onLine(line));
      else this.#watcher.stop();
    }
  }

  /** Sends a short line through a socket. Gives false if the process has closed its end. */
  write(line: string): boolean {
    return addon.write(this.#watcher.fd, Buffer.from(`${line}\n`)) > 0;
  }

  save(keep: Keep): SavedChannel {
    return { fd: keep(this.#watcher.fd), partial: this.#lines.partial.toString('base64') };
  }

  close(): void {
    closeFd(this.#watcher.stop().fd);
  }
}

function childPipe(): Int32Array {
  const ends = new Int32Array(2);
  orThrow(addon.childPipe(0, ends), 'pipe', 'cannot create a pipe');
  try {
    // Opening /dev/fd/N needs the pipe's own permission, whichever user the process is or becomes. No other user
    // gains by it, since only those who may debug a process can reach its descriptors.
    fchmodSync(ends[1], 0o622);
  } catch {
    // A sandbox may give pipes no mode, and then checks none.
  }
  return ends;
}
