import { lstatSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { accept, closeFd, io, type IoWatcher, listen, READ, timer } from '../../index.js';
import { Failure, reasonOf, Status, toFailure } from '../failure.js';
import { parseRequest, type Reply, type Request } from './protocol.js';

const LONGEST_REQUEST = 16 * 1024;
// For a client to send its request, and to take its reply.
const PATIENCE = 5;
// Clients must not use up the descriptors that a restart needs.
const MOST_CLIENTS = 64;

/** The socket through which the other commands reach `evisor run`. It does not keep the process alive. */
export class ControlServer {
  readonly #listener: IoWatcher;
  readonly #inode: number;
  readonly #clients = new Set<Socket>();
  #closed = false;

  constructor(
    private readonly path: string,
    private readonly serve: (request: Request) => Promise<Reply>,
  ) {
    this.#listener = io(bind(path), READ, () => this.#accept(), { keepalive: false });
    this.#inode = lstatSync(path).ino;
  }

  /** Takes no more clients. Those that have asked something still get their replies. */
  close(): void {
    this.#closed = true;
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
    const client = new (process.getBuiltinModule('node:net').Socket)({ fd, allowHalfOpen: true }).unref();
    if (this.#clients.add(client).size >= MOST_CLIENTS) this.#listener.stop();
    void this.#converse(client);
  }

  #resume(): void {
    if (!this.#closed) this.#listener.start();
  }

  async #converse(client: Socket): Promise<void> {
    const deadline = timer(PATIENCE, 0, () => void client.destroy(), { keepalive: false });
    client
      .on('error', () => {})
      .on('close', () => {
        deadline.stop();
        this.#clients.delete(client);
        this.#resume();
      });
    const line = await firstLine(client);
    deadline.stop();
    const reply = await this.#answer(line);
    if (client.destroyed) return;
    deadline.start();
    client.end(`${JSON.stringify(reply)}\n`);
  }

  async #answer(line: string): Promise<Reply> {
    try {
      if (line.length > LONGEST_REQUEST) throw new Failure(Status.misuse, 'the request is too long');
      const request = parseRequest(line);
      if (!request) throw new Failure(Status.misuse, 'the request is not one that this version of evisor knows');
      return await this.serve(request);
    } catch (error) {
      const { status, problem, place } = toFailure(error);
      return { failure: { status, problem, place } };
    }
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

/** Stops collecting once there is too much for a request. Whatever follows is read and dropped. */
function firstLine(client: Socket): Promise<string> {
  return new Promise((resolve) => {
    let text = '';
    const finish = (): void => {
      client.off('data', collect);
      resolve(text.split('\n', 1)[0]);
    };
    const collect = (piece: string): void => {
      text += piece;
      if (piece.includes('\n') || text.length > LONGEST_REQUEST) finish();
    };
    client.setEncoding('utf8').on('data', collect).on('end', finish).on('close', finish);
  });
}
