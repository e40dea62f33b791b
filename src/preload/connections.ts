import type { ServerHttp2Session } from 'node:http2';
import type { Server, Socket } from './internals.js';

/** The open connections of one server. */
export class Connections {
  /** From each accepted socket to the one that its protocol speaks on, which differs with TLS. */
  readonly sockets = new Map<Socket, Socket>();
  readonly sessions = new Set<ServerHttp2Session>();
  /** Stops counting new ones. */
  readonly stop: () => void;

  constructor(server: Server, onClose: () => void) {
    const { sockets, sessions } = this;
    function closed(this: Socket): void {
      sockets.delete(this);
      onClose();
    }
    const listeners = Object.entries({
      connection(socket: Socket) {
        sockets.set(socket, socket.on('close', closed));
      },
      secureConnection(socket: Socket) {
        if (socket._parent && sockets.has(socket._parent)) sockets.set(socket._parent, socket);
      },
      session(session: ServerHttp2Session) {
        sessions.add(session.on('close', () => sessions.delete(session)));
      },
    });
    for (const [event, listener] of listeners) server.prependListener(event, listener);
    this.stop = () => listeners.forEach(([event, listener]) => server.removeListener(event, listener));
  }
}
