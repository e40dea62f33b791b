import fs from 'node:fs';
import { setTimeout } from 'node:timers';
import { bind } from './bind.js';
import { Connections } from './connections.js';
import { drain, type Retiring, shed } from './drain.js';
import { type Handle, type ListenArguments, newHandle, nodeListen, type Server, type Socket } from './internals.js';
import { type Bound, CONNECTION, type Invitation, type ToServer, type Wanted } from './protocol.js';
import { keepFile } from './socket-files.js';
import { Wire } from './wire.js';

// In milliseconds. One report covers all that was opened and closed meanwhile.
const REPORT_DELAY = 10;
const READABLE = 1;
const WRITABLE = 2;

/**
 * Gives a handle through which the server gets its connections from the supervisor, or null if it is to listen alone.
 * It blocks for the answer, since apps count on an address or a socket's file being there when `listen()` returns.
 */
export function share(server: Server, invitation: Invitation, wanted: Wanted, args: ListenArguments): Handle | null {
  const { token } = invitation;
  const opened: Wire[] = [];
  let own: ReturnType<typeof bind>;
  try {
    const link = (opened[0] = new Wire(invitation));
    link.sendNow({ type: 'listen', token, wanted });
    const answer = link.receiveNow();
    if (answer.type === 'bind' && (own = bind(wanted, args))) link.sendNow({ type: 'bound', bound: own.bound });
    const bound = answer.type === 'joined' ? answer.bound : own?.bound;
    if (bound && 'id' in answer) {
      const feed = (opened[1] = new Wire(invitation));
      feed.sendNow({ type: 'feed', token, id: answer.id });
      const shared = new SharedServer(server, link, feed, wanted, args);
      return shared.open(bound, own?.handle);
    }
  } catch {
    // There is no supervisor to be reached, as from another network namespace.
  }
  own?.handle.close();
  for (const { socket } of opened) socket.destroy();
  return null;
}

/** A server whose connections come from the supervisor. */
class SharedServer implements Retiring {
  readonly connections: Connections;
  readonly handedOn = new WeakSet<Socket>();
  taken = 0;
  /** What the server has in place of a listening socket. */
  private readonly handle = newHandle('plain');
  /** The socket that it bound, which is closed once the supervisor has it. */
  private listening: Handle | undefined;
  private reportDue = false;
  private closed = false;
  private retired = false;

  constructor(
    readonly server: Server,
    private readonly link: Wire,
    private readonly feed: Wire,
    private readonly wanted: Wanted,
    private readonly args: ListenArguments,
  ) {
    this.connections = new Connections(server, () => this.report());
  }

  open(bound: Bound, listening: Handle | undefined): Handle {
    const { handle, link, feed, wanted } = this;
    const close = handle.close.bind(handle);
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
    link.socket.on('close', () => this.carryOnAlone());
    if (listening) this.handUp(listening);
    link.send({ type: 'outlet' }, feed.handle);
    return handle;
  }

  handOn(socket: Socket): void {
    this.handedOn.add(socket);
    socket.setTimeout(0);
    socket._handle?.readStop();
    this.link.send({ type: 'idle' }, socket._handle ?? undefined, () => socket.destroy());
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
      link.send({ type: 'draining' });
      drain(this, message, () => link.send({ type: 'drained' }));
    } else if (message.type === 'bind') {
      // The server that had bound the address ended before it handed the socket up.
      const own = bind(this.wanted, this.args);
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
    this.feed.socket.destroy();
    this.link.socket.destroy();
    this.listening?.close();
  }

  /** The supervisor has gone, or has no socket for it. The server binds for itself, or gets Node's own error. */
  private carryOnAlone(): void {
    const { server, handle, args } = this;
    if (this.closed || this.retired) return;
    handle.close();
    if (server._handle !== handle) return;
    server._handle = null;
    const listeners = server.rawListeners('listening') as (() => void)[];
    nodeListen.apply(server.removeAllListeners('listening'), args);
    // The app has been told once that it listens.
    process.nextTick(() => listeners.forEach((listener) => server.on('listening', listener)));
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
