import type { ServerHttp2Session } from 'node:http2';
import { clearInterval, setInterval } from 'node:timers';
import type { Connections } from './connections.js';
import { idleParsers, type Server, type Socket } from './internals.js';
import { type DrainOrder, LONG_DRAIN, SHORT_DRAIN } from './protocol.js';
import type { Wire } from './wire.js';

// In milliseconds.
const LOOK_EVERY = 10;
const SHED_LOOKS = 100;
// A client that is at work sends its next request within this many seconds. A reload can afford the longer wait.
const LULL = 0.25;
const LONG_LULL = 1;

/** What a drain needs of the server's link. */
export interface Retiring {
  readonly server: Server;
  readonly connections: Connections;
  readonly link: Wire;
  /** How many connections it has read from its feed, if it has one. */
  readonly taken: number | undefined;
  readonly handedOn: WeakSet<Socket>;
}

/**
 * - `request`: one is arriving, or is being answered.
 * - `idle`: HTTP/1, between two requests.
 * - `endless`: a WebSocket or an event stream, which only the app can end.
 * - `unknown`: any other protocol, HTTP/2, or a TLS handshake.
 */
type Use = 'request' | 'idle' | 'endless' | 'unknown';

/** Sees a server's connections out. It is dealt no more, and goes on listening as far as the app can tell. */
export function drain(retiring: Retiring, order: DrainOrder): void {
  const { server, connections, link } = retiring;
  link.send({ type: 'draining' });
  const began = process.uptime();
  const warned = new Set<ServerHttp2Session>();
  if ('httpAllowHalfOpen' in server || 'updateSettings' in server) closeAfterResponses(server);

  const isOver = (): boolean => {
    const elapsed = process.uptime() - began;
    const early = elapsed < order.timeout * SHORT_DRAIN;
    const appNeedsTime = order.signal === null || process.listenerCount(order.signal) > 0;
    if (!early && (appNeedsTime || elapsed >= order.timeout * LONG_DRAIN)) return true;

    for (const session of connections.sessions) {
      // With GOAWAY ahead of a response, a client that waits for the response cannot race it.
      if (!warned.has(session)) warned.add(session.prependOnceListener('stream', () => session.close()));
      if (elapsed > (order.succeeded ? LONG_LULL : LULL)) session.close();
    }
    const idle = idleParsers(server);
    // With no feed, it cannot tell how many are still on their way through its primary.
    let waiting = retiring.taken === undefined ? elapsed < LULL : retiring.taken < order.dealt;
    for (const [accepted, socket] of connections.sockets) {
      const use = retiring.handedOn.has(socket) ? 'request' : useOf(socket, idle);
      // Closing it would race the client, and passing it on cannot.
      if (use === 'idle' && order.succeeded && isPlain(server, accepted, socket)) handOn(retiring, socket);
      if (use === 'request') waiting = true;
      else if (use === 'idle') waiting ||= early && (order.succeeded || elapsed < LULL);
      else if (use === 'unknown') waiting ||= early || connections.sessions.size > 0;
    }
    return !waiting;
  };

  const finish = (): void => {
    // The app's own close() would wait for one that has not spoken to this run.
    const idle = idleParsers(server);
    for (const socket of connections.sockets.values()) {
      if (!retiring.handedOn.has(socket) && useOf(socket, idle) === 'idle') socket.destroy();
    }
    link.send({ type: 'drained' });
  };

  if (isOver()) return finish();
  const timer = setInterval(() => {
    if (!isOver()) return;
    clearInterval(timer);
    finish();
  }, LOOK_EVERY);
}

/** Gives back connections as it finds them idle, for a moment. */
export function shed(retiring: Retiring, count: number): void {
  const { server, connections, handedOn } = retiring;
  let looks = SHED_LOOKS;
  const timer = setInterval(() => {
    if (!server.listening) count = 0;
    const idle = idleParsers(server);
    for (const [accepted, socket] of connections.sockets) {
      if (count <= 0) break;
      if (handedOn.has(socket) || !isPlain(server, accepted, socket) || useOf(socket, idle) !== 'idle') continue;
      handOn(retiring, socket);
      count--;
    }
    if (count <= 0 || --looks === 0) clearInterval(timer);
  }, LOOK_EVERY).unref();
}

/** Gives an idle connection to the supervisor, for another run. */
function handOn({ link, handedOn }: Retiring, socket: Socket): void {
  handedOn.add(socket);
  socket.setTimeout(0);
  socket._handle?.readStop();
  link.send({ type: 'idle' }, socket._handle ?? undefined, () => socket.destroy());
}

/** Such a connection, between two requests, is only a descriptor. Nothing was said on it that the next owner needs. */
function isPlain(server: Server, accepted: Socket, socket: Socket): boolean {
  return socket === accepted && socket.server === server;
}

function useOf(socket: Socket, idle: Set<unknown>): Use {
  const { parser, _httpMessage: response } = socket;
  if (parser === undefined) return 'unknown';
  if (parser === null) return 'endless';
  if (response) return /^content-type: *text\/event-stream/im.test(response._header ?? '') ? 'endless' : 'request';
  const isQuiet = socket.writable && socket.writableLength === 0 && (socket.bytesRead === 0 || idle.has(parser));
  return isQuiet ? 'idle' : 'request';
}

interface Response {
  shouldKeepAlive: boolean;
  _header: string;
  /** Whether the connection is closed after it. */
  _last: boolean;
  req?: { socket?: Socket };
  _storeHeader: (this: Response, ...args: unknown[]) => unknown;
}

/** Has each response say `Connection: close`, those that are being prepared already too. */
function closeAfterResponses(server: Server): void {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only for a server that has loaded it
  const { prototype } = (require('node:http') as { ServerResponse: { prototype: Response } }).ServerResponse;
  const storeHeader = prototype._storeHeader;
  prototype._storeHeader = function (...args) {
    const socket = this.req?.socket;
    // Requests that a client has sent ahead still need their answers.
    const isLast = (socket?.parser?.incoming ?? this.req) === this.req;
    if (socket?.server !== server || !isLast) return storeHeader.apply(this, args);
    this.shouldKeepAlive = false;
    const result = storeHeader.apply(this, args);
    // A header of the app's own outranks that.
    const header = this._header.replace(/^connection: *keep-alive(?=\r\n)/im, 'Connection: close');
    if (header !== this._header) Object.assign(this, { _header: header, _last: true, shouldKeepAlive: false });
    return result;
  };
}
