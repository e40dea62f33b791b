// Some servers first connect to their own address, and move or exit if anything answers. The socket that is held for
// them would, so until a run listens there it finds the address closed, as it would alone.
import { errorMonitor, type EventEmitter } from 'node:events';
import net from 'node:net';
import { resolve } from 'node:path';
import { setTimeout } from 'node:timers';
import type { Destination, Invitation } from './protocol.js';
import { Wire } from './wire.js';

// In milliseconds.
const HIDDEN_FOR = 1000;

type Options = { port?: unknown; host?: string | undefined; path?: unknown };

export function hideUntilListening(invitation: Invitation): void {
  // Those that the supervisor has yet to clear. No other connection costs more than a look in here.
  const held = new Set<number | string>([...(invitation.ports ?? []), ...invitation.files]);
  if (held.size === 0) return;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- called on a socket below
  const nodeConnect = net.Socket.prototype.connect as (...args: unknown[]) => net.Socket;

  net.Socket.prototype.connect = function connect(this: net.Socket, ...given: unknown[]): net.Socket {
    // net.connect() passes its arguments as one array.
    const args = Array.isArray(given[0]) ? (given[0] as unknown[]) : given;
    const options = toOptions(args);
    const path = typeof options.path === 'string' && options.path ? resolve(options.path) : undefined;
    const port = Number(options.port);
    if (!held.has(path ?? port)) return nodeConnect.apply(this, given);
    if (!isClosed(invitation, path ? { path } : { host: options.host, port })) {
      held.delete(path ?? port);
      return nodeConnect.apply(this, given);
    }

    // One that keeps trying is no such server: it wants another instance.
    setTimeout(() => held.delete(path ?? port), HIDDEN_FOR).unref();
    (this as EventEmitter).once(errorMonitor, (error: NodeJS.ErrnoException) => {
      const message = `connect ECONNREFUSED ${path ?? `${options.host ?? 'localhost'}:${port}`}`;
      if (error.code === 'ECONNREFUSED') Object.assign(error, { message }, path ? { address: path } : { port });
    });
    // The kernel refuses both, so the failure takes Node's own way.
    const nowhere = path ? { path: '/dev/null' } : { port: 0 };
    return nodeConnect.call(this, { ...options, ...nowhere }, ...args.filter((each) => typeof each === 'function'));
  };
}

function toOptions([first, host]: unknown[]): Options {
  if (typeof first === 'object' && first !== null) return first;
  return Number(first) >= 0 ? { port: first, host: typeof host === 'string' ? host : undefined } : { path: first };
}

function isClosed(invitation: Invitation, destination: Destination): boolean {
  let link: Wire | undefined;
  try {
    link = new Wire(invitation);
    link.sendNow({ type: 'connect', token: invitation.token, destination });
    return link.receiveNow().type === 'closed';
  } catch {
    return false;
  } finally {
    link?.socket.destroy();
  }
}
