import fs from 'node:fs';
import net from 'node:net';
import { clearTimeout, setTimeout } from 'node:timers';
import { bind } from './bind.js';
import { Connections } from './connections.js';
import { drain, type Retiring, shed } from './drain.js';
import { type Handle, type ListenArguments, newHandle, nodeListen, type Server, type Socket } from './internals.js';
import { type Bound, CONNECTION, type Invitation, type ToServer, type Wanted } from './protocol.js';
import { keepFile } from './socket-files.js';
import { Wire } from './wire.js';

// In milliseconds. One report covers all that was opened and closed meanwhile.
const REPORT_DELAY = 10;
const PUT_OFF = 10;
const READABLE = 1;
const WRITABLE = 2;

/** A call of `listen()`. */
interface Call {
  readonly server: Server;
  readonly invitation: Invitation;
  readonly wanted: Wanted;
  readonly args: ListenArguments;
}

/**
 * Gives a handle through which the server gets its connections from the supervisor, or null if it is to listen alone.
 * It blocks for the answer, since apps count on an address or a socket's file being there when `listen()` returns.
 * `standIn` is the handle that it has been given while it was put off.
 */
export function share(call: Call, standIn?: Handle): Handle | null {
  const { server, invitation, wanted, args } = call;
  const { token } = invitation;
  const opened: Wire[] = [];
  let own: ReturnType<typeof bind>;
  try {
    const link = (opened[0] = new Wire(invitation));
    link.sendNow({ type: 'listen', token, wanted, mayBeTrial: !standIn && mayBeTrial(server) });
    const answer = link.receiveNow();
    if (answer.type === 'later') {
      link.socket.destroy();
      return putOff(call, standIn ?? newHandle('plain'));
    }
    if (answer.type === 'bind' && (own = bind(wanted, args))) link.sendNow({ type: 'bound', bound: own.bound });
    const bound = answer.type === 'joined' ? answer.bound : own?.bound;
    if (bound && 'id' in answer) {
      const feed = (opened[1] = new Wire(invitation));
      feed.sendNow({ type: 'feed', token, id: answer.id });
      return new SharedServer(call, standIn ?? newHandle('plain'), link, feed).open(bound, own?.handle);
    }
  } catch {
    // There is no supervisor to be reached, as from another network namespace.
  }
  own?.handle.close();
  for (const { socket } of opened) socket.destroy();
  return null;
}

/** Ports are tried with a bare server. That of a cluster's primary looks like one, and its listener is `assert.fail`. */
function mayBeTrial(server: Server): boolean {
  const isBare = Object.getPrototypeOf(server) === net.Server.prototype;
  if (isBare) return server.listeners('connection')[0]?.name !== 'fail';
  return 'httpAllowHalfOpen' in server && server.listenerCount('request') === 0;
}

/** The server listens as far as the app can tell. One that only looks for a free port is closed before it asks again. */
function putOff(call: Call, handle: Handle): Handle {
  const { server, args } = call;
  const [host, port] = args;
  const address = host || '::';
  const close = handle.close.bind(handle);
  const timer = setTimeout(() => {
    handle.close = close;
    if (share(call, handle)) return;
    listenAlone(call, handle);
    // An app that has heard that it listens may heed no error, and pass for ready.
    if (server._handle || server.listenerCount('connection') === 0) return;
    server.prependOnceListener('error', (error) => {
      throw error;
    });
  }, PUT_OFF);
  return Object.assign(handle, {
    listen: () => 0,
    getsockname: (out: object) => (Object.assign(out, { address, family: `IPv${net.isIP(address)}`, port }), 0),
    close: (callback?: () => void) => {
      clearTimeout(timer);
      close(callback);
    },
  });
}

/** The server binds for itself after all, or gets Node's own error. */
function listenAlone({ server, args }: Call, handle: Handle): void {
  handle.close();
  if (server._handle !== handle) return;
  server._handle = null;
  const listeners = server.rawListeners('listening') as (() => void)[];
  nodeListen.apply(server.removeAllListeners('listening'), args);
  // The app has been told once that it listens.
  process.nextTick(() => listeners.forEach((listener) => server.on('listening', listener)));
}

/** A server whose connections come from the supervisor. */
class SharedServer implements Retiring {
  readonly server: Server;
  readonly connections: Connections;
  readonly handedOn = new WeakSet<Socket>();
  taken = 0;
  /** The socket that it bound, which is closed once the supervisor has it. */
  private listening: Handle | undefined;
  private reportDue = false;
  private closed = false;
  private retired = false;

  constructor(
    private readonly call: Call,
    /** What the server has in place of a listening socket. */
    private readonly handle: Handle,
    readonly link: Wire,
    private readonly feed: Wire,
  ) {
    this.server = call.server;
    this.connections = new Connections(call.server, () => this.report());
  }

  open(bound: Bound, listening: Handle | undefined): Handle {
    const { handle, link, feed } = this;
    const { wanted } = this.call;
    const close = handle.close.bind(handle);
    if (!handle.hasRef()) link.socket.unref();
    Object.assign(handle, {
      listen: () => 0,
      ref: () => link.socket.ref(),
      unref: () => link.socket.unref(),
      close: (callback?: () => void) => {
        this.leave();
        close(callback);
      },
    });
    if ('port' in bound) {
      handle.getsockname = (out) => (Object.assign(out, bound), 0);
    } else if ('path' in wanted && !wanted.path.startsWith('\0')) {
      Object.assign(handle, { fchmod: (access: number) => openToAll(wanted.path, access) });
      keepFile(wanted.path);
    }

    feed.socket.unref();
    feed.onRead = (bytes, client) => {
      for (const byte of bytes) if (byte === CONNECTION) this.taken++;
      this.report();
      if (client) this.serve(client);
    };
    link.onMessage((message, passed) => this.receive(message, passed));
    // The supervisor has gone, or has no socket for it.
    link.socket.on('close', () => this.closed || this.retired || listenAlone(this.call, handle));
    if (listening) this.handUp(listening);
    link.send({ type: 'outlet' }, feed.handle);
    return handle;
  }

  private receive(message: ToServer, passed: Handle | undefined): void {
    const { link } = this;
    if (message.type === 'ping') {
      link.send({ type: 'pong' });
    } else if (message.type === 'probe') {
      if (passed) this.serve(passed);
    } else if (message.type === 'shed') {
      shed(this, message.count);
    } else if (message.type === 'drain') {
      this.retired = true;
      drain(this, message);
    } else if (message.type === 'bind') {
      // The server that had bound the address ended before it handed the socket up.
      const own = bind(this.call.wanted, this.call.args);
      link.send(own ? { type: 'bound', bound: own.bound } : { type: 'failed' });
      if (own) this.handUp(own.handle);
    }
  }

  private serve(client: Handle): void {
    if (this.closed) client.close();
    else this.handle.onconnection!(0, client);
  }

  private handUp(listening: Handle): void {
    // Node accepts on it until it has been passed on.
    listening.onconnection = (error, client) => error || this.serve(client);
    this.link.send({ type: 'socket' }, listening, () => listening.close());
    this.listening = listening;
  }

  private report(): void {
    if (this.reportDue || this.closed) return;
    this.reportDue = true;
    setTimeout(() => {
      this.reportDue = false;
      this.link.send({ type: 'load', open: this.connections.sockets.size, taken: this.taken });
    }, REPORT_DELAY).unref();
  }

  private leave(): void {
    this.closed = true;
    this.connections.stop();
    // First, since the supervisor may then have another server bind the port.
    this.listening?.close();
    this.feed.socket.destroy();
    this.link.socket.destroy();
  }
}

/** `readableAll` and `writableAll`. Gives 0 or `-errno`, as libuv does. */
function openToAll(path: string, access: number): number {
  try {
    fs.chmodSync(path, fs.statSync(path).mode | (access & READABLE ? 0o444 : 0) | (access & WRITABLE ? 0o222 : 0));
    return 0;
  } catch (error) {
    return (error as { errno: number }).errno;
  }
}
