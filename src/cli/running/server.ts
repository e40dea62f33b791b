import { lstatSync, rmSync } from 'node:fs';
import { accept, closeFd, io, type IoWatcher, listen, READ, timer } from '../../index.js';
import { Failure, reasonOf, Status } from '../failure.js';
import { Connection, type Serve } from './exchange.js';

// Clients must not use up the descriptors that a restart needs.
const MOST_CLIENTS = 64;

/** The socket through which the other commands reach `evisor run`. It does not keep the process alive. */
export class ControlServer {
  readonly #listener: IoWatcher;
  readonly #inode: number;
  readonly #clients = new Set<Connection>();
  #closed = false;

  constructor(
    private readonly path: string,
    private readonly serve: Serve,
  ) {
    this.#listener = io(bind(path), READ, () => this.#accept(), { keepalive: false });
    this.#inode = lstatSync(path).ino;
  }

  /** Takes no more clients. Those that have asked something still get their replies. */
  close(): void {
    this.#closed = true;
    for (const client of this.#clients) client.dismiss();
    // If the file was removed, this path may be another run's by now.
    if (lstatSync(this.path, { throwIfNoEntry: false })?.ino === this.#inode) rmSync(this.path, { force: true });
    closeFd(this.#listener.stop().fd);
  }

  #accept(): void {
    let fd: number | null;
    try {
      fd = accept(this.#listener.fd);
    } catch {
      // With no descriptor to spare, the client stays in the queue and would wake the loop without end.
      this.#listener.stop();
      return void timer(1, 0, () => this.#resume(), { keepalive: false });
    }
    if (fd === null) return;
    const socket = new (process.getBuiltinModule('node:net').Socket)({ fd, allowHalfOpen: true }).unref();
    const client = new Connection(socket, this.serve);
    if (this.#clients.add(client).size >= MOST_CLIENTS) this.#listener.stop();
    socket.on('close', () => {
      this.#clients.delete(client);
      this.#resume();
    });
  }

  #resume(): void {
    if (!this.#closed) this.#listener.start();
  }
}

function bind(path: string): number {
  // The mode must be right from the first moment, so chmod will not do.
  const umask = process.umask(0o177);
  try {
    return listen(path);
  } catch (error) {
    const inUse = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    if (inUse && lstatSync(path).isSocket()) {
      const fix = 'See "evisor status", or give this run a --socket of its own';
      throw new Failure(Status.failed, `another "evisor run" is already using ${path}. ${fix}`);
    }
    const reason = inUse ? 'another kind of file is there' : reasonOf(error);
    throw new Failure(
      Status.failed,
      `cannot create the control socket ${path}: ${reason}. Choose another with --socket`,
    );
  } finally {
    process.umask(umask);
  }
}
