import { addon, Errno, orThrow, READ } from '../../loop/index.js';
import { type Keep, LineSplitter } from '../../process/index.js';
import { closeFd, io, type IoWatcher, socketPair } from '../../watchers/index.js';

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

  read(): void {
    const bytes = Buffer.allocUnsafe(0x10000);
    const size = addon.read(this.#watcher.fd, bytes);
    if (size > 0) this.#lines.push(bytes.subarray(0, size)).forEach((line) => this.onLine(line));
    else if (size !== Errno.EAGAIN) this.#watcher.stop();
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
  return ends;
}
