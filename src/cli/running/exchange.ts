import type { Socket } from 'node:net';
import { type Keep, timer } from '../../index.js';
import { parseLine, type Request, toLine } from '../control/protocol.js';
import { Failure, Status, toFailure } from '../failure.js';

// A request may carry a whole environment.
const LONGEST_LINE = 1024 * 1024;
// For a client to send its request, and to take its reply.
const PATIENCE = 5;
const LONGEST_BACKLOG = 4 * 1024 * 1024;

/** What a handler that streams has of its client. */
export interface Exchange {
  /**
   * If the runtime is replaced before the reply, the new one serves the request that this gives, on the same
   * connection. Without it, the replacement waits for the reply.
   */
  sequel: (() => Request) | undefined;
  /** Sends an item. While megabytes wait for a slow client, it drops the item and gives false. */
  send(item: unknown): boolean;
  /** Resolves when the client has taken what was sent, or has gone. */
  drained(): Promise<void>;
  /** Takes the objects that the client sends after its request. Call it before the first `await`. */
  onMessage(callback: (message: Record<string, unknown>) => void): void;
  /** Resolves when the client has had enough or has gone, or the tree has ended. */
  readonly over: Promise<void>;
}

/** A client as the next runtime gets it. `unread` is served as if it had just arrived. */
export interface SavedConnection {
  readonly fd: number;
  readonly unread: string;
}

export type Serve = (request: Request, exchange: Exchange) => object | Promise<object>;

export function unknownRequest(): Failure {
  return new Failure(Status.misuse, 'the request is not one that this version of evisor knows');
}

/** One client, from its request to the reply. */
export class Connection implements Exchange {
  readonly over: Promise<void>;
  /** Resolves `over`. */
  dismiss!: () => void;
  sequel: Exchange['sequel'];
  /** The action that it waits for. */
  action: string | undefined;

  private readonly socket: Socket;
  readonly #deadline = timer(PATIENCE, 0, () => void this.socket.destroy(), { keepalive: false });
  #rest = '';
  #take: ((line: string) => void) | undefined = (line) => void this.#answer(line);
  #hasAsked = false;
  #isHeld = false;

  constructor(
    private readonly fd: number,
    private readonly serve: Serve,
    closed: () => void,
  ) {
    this.socket = new (process.getBuiltinModule('node:net').Socket)({ fd, allowHalfOpen: true }).unref();
    this.over = new Promise((resolve) => (this.dismiss = resolve));
    this.socket
      .setEncoding('utf8')
      .on('error', () => {})
      .on('data', (piece: string) => this.read(piece))
      .on('end', () => {
        if (!this.#hasAsked && !this.#isHeld) this.#take?.(this.#rest);
        this.dismiss();
      })
      .on('close', () => {
        this.#deadline.stop();
        this.dismiss();
        closed();
      });
  }

  send(item: unknown): boolean {
    if (!this.socket.writable || this.socket.writableLength > LONGEST_BACKLOG) return false;
    this.socket.write(toLine({ item }));
    return true;
  }

  async drained(): Promise<void> {
    if (!this.socket.writable || this.socket.writableLength === 0) return;
    await new Promise((resolve) => this.socket.write('', resolve));
  }

  onMessage(callback: (message: Record<string, unknown>) => void): void {
    this.#take = (line) => {
      try {
        callback(parseLine(line) ?? {});
      } catch (error) {
        this.#reply(failureOf(error));
      }
    };
  }

  /** While it is held, a request that comes is not begun. */
  hold(isHeld: boolean): void {
    if (this.#hasAsked) return;
    this.#isHeld = isHeld;
    if (isHeld) return void this.#deadline.stop();
    this.#deadline.start();
    const unread = this.#rest;
    this.#rest = '';
    this.read(this.socket.readableEnded ? `${unread}\n` : unread);
  }

  /** A client that has not taken all that it was sent cannot carry over, since that may end in mid-line. */
  save(keep: Keep): SavedConnection[] {
    if (!this.socket.writable || this.socket.writableLength > 0 || (this.#hasAsked && !this.sequel)) return [];
    return [{ fd: keep(this.fd), unread: (this.sequel ? toLine(this.sequel()) : '') + this.#rest }];
  }

  read(piece: string): void {
    if (!this.#take) return;
    if (this.#isHeld && this.#rest.length <= LONGEST_LINE) return void (this.#rest += piece);
    const lines = piece.split('\n');
    lines[0] = this.#rest + lines[0];
    if (lines[0].length > LONGEST_LINE) {
      return this.#reply(failureOf(new Failure(Status.misuse, 'the request is too long')));
    }
    this.#rest = lines.pop()!;
    for (const line of lines) this.#take?.(line);
  }

  async #answer(line: string): Promise<void> {
    this.#hasAsked = true;
    this.#take = undefined;
    this.#deadline.stop();
    try {
      const request = parseLine(line);
      if (typeof request?.action !== 'string') throw unknownRequest();
      this.action = request.action;
      this.#reply(await this.serve(request as Request, this));
    } catch (error) {
      this.#reply(failureOf(error));
    }
  }

  /** Whatever the client sends from now on is read and dropped. */
  #reply(reply: object): void {
    this.#take = this.action = undefined;
    this.dismiss();
    if (!this.socket.writable) return;
    this.socket.end(toLine(reply));
    // A reader such as a pager may take its time over a long stream.
    if (this.socket.writableLength === 0) this.#deadline.start();
  }
}

function failureOf(error: unknown): object {
  const { status, problem, place } = toFailure(error);
  return { failure: { status, problem, place } };
}
