// The parts of Node that have no public name. Most are those that node:cluster is built on.
// The addon cannot stand in for them, since the app may run on a Node that it was not built for.
import net from 'node:net';

/** A libuv stream, as Node wraps it. */
export interface Handle {
  readonly fd: number;
  /** The descriptor that came with the last read of a pipe in IPC mode. */
  pendingHandle?: Handle | null;
  onconnection?: (error: number, client: Handle) => void;
  close(callback?: () => void): void;
  ref(): void;
  unref(): void;
  hasRef(): boolean;
  readStop(): number;
  setBlocking(blocking: boolean): number;
  getsockname?(out: object): number;
  writeUtf8String(request: object | null, text: string, passed?: Handle): number;
}

export type ListenArguments = [
  address: string | null,
  port: number,
  addressType: number,
  backlog: number | undefined,
  fd: number | undefined,
  flags: number | undefined,
];

export interface Server extends net.Server {
  _handle: Handle | null;
  /** Binds, once a host's name has been looked up, unless there is a handle already. Then it listens. */
  _listen2: (this: Server, ...args: ListenArguments) => void;
}

export interface Socket extends net.Socket {
  _handle: Handle | null;
  /** The TCP socket under a TLS one. */
  _parent?: Socket | null;
  server?: net.Server;
  alpnProtocol?: string | false | null;
  /** Null once HTTP has let go of the socket, as for a WebSocket. */
  parser?: { incoming?: object | null } | null;
  _httpMessage?: { _header?: string | null } | null;
}

export const serverPrototype = net.Server.prototype as Server;
export const nodeListen = serverPrototype._listen2;

const PIPE_TYPES = { plain: 0, ipc: 2 };
let Pipe: (new (type: number) => Handle) | undefined;

/** A handle for a Unix socket, which has no descriptor yet. One in IPC mode can carry descriptors. */
export function newHandle(type: keyof typeof PIPE_TYPES): Handle {
  if (!Pipe) {
    // process.binding() would give the class too, with a warning.
    const sample = new net.Socket().on('error', ignore).connect({ path: '/dev/null' }) as Socket;
    Pipe = sample._handle!.constructor as new (type: number) => Handle;
    sample.destroy();
  }
  return new Pipe(PIPE_TYPES[type]);
}

/** The parsers of an HTTP server's connections that are between two requests. */
export function idleParsers(server: net.Server): Set<unknown> {
  const key = Object.getOwnPropertySymbols(server).find(({ description }) => description === 'http.server.connections');
  return new Set(key && (server as unknown as Record<symbol, { idle(): unknown[] } | undefined>)[key]?.idle());
}

export function ignore(): void {}
