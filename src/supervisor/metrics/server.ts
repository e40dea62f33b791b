import type { EventEmitter } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { isObject, READ, safely, wrongType } from '../../loop/index.js';
import type { Keep } from '../../process/index.js';
import {
  accept,
  type Address,
  closeFd,
  io,
  type IoWatcher,
  listen,
  localAddress,
  timer,
  TimerWatcher,
  toDescriptor,
} from '../../watchers/index.js';
import { TAP } from '../report/listeners.js';
import { messageOf } from '../report/wording.js';
import { Supervisor } from '../supervisor.js';
import { expose, prometheus } from './exposition.js';
import { Outcomes } from './outcomes.js';

// For a client to send its request and take the answer.
const PATIENCE = 10;
// Clients must not use up the descriptors that a restart needs.
const MOST_CLIENTS = 32;
const TEXT = 'text/plain; charset=utf-8';
// For the clients that `pause()` waits for.
const LAST_ANSWERS = 1;

/** A socket that listens already, and the counts of the server that had it, if there was one. */
export interface SavedMetrics {
  /** The socket. */
  readonly fd: number;
  /** As `MetricsServer.save()` gave them. */
  readonly counts?: unknown;
}

/**
 * Serves `/metrics` for Prometheus, and `/ready`, which is 200 if the tree is `ok` and otherwise 503. A port alone
 * means loopback. `{ fd }` is a socket that listens already, which the server then owns.
 */
export function serveMetrics(app: Supervisor, address: Address | SavedMetrics): MetricsServer {
  return new MetricsServer(app, address);
}

/** What `serveMetrics()` returns. It only reads, does nothing between requests, and keeps no process alive. */
export class MetricsServer {
  /** Where it listens, such as `'127.0.0.1:9100'`. */
  readonly address: string;
  /** The listening socket. */
  readonly fd: number;

  readonly #app: Supervisor;
  readonly #outcomes: Outcomes;
  readonly #http: Server;
  readonly #listener: IoWatcher;
  readonly #retry = new TimerWatcher(1, 0, () => void this.#listener.start(), { keepalive: false });
  /** The oldest first. */
  readonly #clients = new Set<Socket>();
  #closed = false;

  /** The same as {@link serveMetrics}. */
  constructor(app: Supervisor, address: Address | SavedMetrics) {
    if (!(app instanceof Supervisor)) throw wrongType('app', 'a Supervisor', app);
    // Now, since by the first request another version may be on the disk.
    prometheus();
    this.#app = app;
    this.#outcomes = new Outcomes(app, typeof address === 'object' ? address?.counts : undefined);
    // It is given each connection, and so has none of the timers of a server that listens.
    this.#http = process
      .getBuiltinModule('node:http')
      .createServer({ requireHostHeader: false }, (request, response) => {
        this.#answer(request, response).catch((error: unknown) => send(response, 500, `${messageOf(error)}\n`));
      });
    this.fd = isObject(address) ? toDescriptor(address, 'address') : listen(onLoopback(address as Address));
    this.address = localAddress(this.fd);
    this.#listener = io(this.fd, READ, () => this.#accept(), { keepalive: false });
    (app as EventEmitter).on(TAP, this.#outcomes.count);
  }

  /** Leaves new clients in the socket's queue. Resolves when those that it has are answered, or after a second. */
  async pause(): Promise<void> {
    this.#retry.stop();
    this.#listener.stop();
    const ends = Array.from(this.#clients, (client) => new Promise((resolve) => client.once('close', resolve)));
    const patience = new TimerWatcher(LAST_ANSWERS, 0, null);
    await Promise.race([Promise.all(ends), new Promise((resolve) => (patience.start().callback = resolve))]);
    patience.stop();
  }

  /** Undoes `pause()`. */
  resume(): void {
    if (!this.#closed) this.#listener.start();
  }

  /** For the option `data` of a hand-over. The new program passes it to {@link serveMetrics}. */
  save(keep: Keep): SavedMetrics {
    return { fd: keep(this.fd), counts: this.#outcomes.save() };
  }

  /** Stops listening, and hangs up on every client. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    (this.#app as EventEmitter).off(TAP, this.#outcomes.count);
    this.#retry.stop();
    closeFd(this.#listener.stop().fd);
    for (const client of this.#clients) client.destroy();
  }

  /** `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #accept(): void {
    const fd = safely(() => accept(this.fd));
    if (fd === null) return;
    if (fd === undefined) {
      // With no descriptor to spare, the client stays in the queue and would wake the loop without end.
      this.#listener.stop();
      return void this.#retry.set(1, 0).start();
    }
    const client = new (process.getBuiltinModule('node:net').Socket)({ fd, allowHalfOpen: true }).unref();
    const deadline = timer(PATIENCE, 0, () => void client.destroy(), { keepalive: false });
    client.on('close', () => {
      deadline.stop();
      this.#clients.delete(client);
    });
    // The slowest makes way, so that idle connections cannot keep a probe out.
    if (this.#clients.add(client).size > MOST_CLIENTS) {
      const [oldest] = this.#clients;
      this.#clients.delete(oldest.destroy());
    }
    this.#http.emit('connection', client);
  }

  async #answer({ method, url = '', socket }: IncomingMessage, response: ServerResponse): Promise<void> {
    // One answer to a connection, however many requests were sent down it.
    if (response.socket !== socket) return;
    const path = url.split('?', 1)[0];
    if (path !== '/metrics' && path !== '/ready') return send(response, 404, 'there are /metrics and /ready\n');
    if (method !== 'GET' && method !== 'HEAD')
      return send(response.setHeader('allow', 'GET, HEAD'), 405, 'only GET and HEAD\n');
    const root = this.#app.status();
    if (path === '/ready') return root.ok ? send(response, 200, 'ready\n') : send(response, 503, 'not ready\n');
    const { type, text } = await expose(root, this.#outcomes);
    send(response, 200, text, type);
  }
}

function send(response: ServerResponse, status: number, body: string, type = TEXT): void {
  response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(body), connection: 'close' });
  response.end(body);
}

function onLoopback(address: Address): Address {
  return /^\d+$/.test(String(address)) ? `127.0.0.1:${address}` : address;
}
