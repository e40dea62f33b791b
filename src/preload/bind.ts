import fs from 'node:fs';
import net from 'node:net';
import { type Handle, ignore, type ListenArguments, nodeListen, type Server } from './internals.js';
import type { Bound, Wanted } from './protocol.js';

// Connections wait here while no instance is up. The kernel cuts it down to net.core.somaxconn.
const BACKLOG = 65535;
const LONGEST_PATH = 107;

/** Binds and listens, as this process's user. Gives nothing if that fails, for Node to find and word the error. */
export function bind(wanted: Wanted, args: ListenArguments): { handle: Handle; bound: Bound } | undefined {
  if ('path' in wanted && !wanted.path.startsWith('\0')) return bindFile(args);
  const handle = listen(args);
  if (!handle) return undefined;
  const bound = 'path' in wanted ? { inode: null } : {};
  handle.getsockname?.(bound);
  return { handle, bound: bound as Bound };
}

/** libuv removes the name that it bound when its handle closes, so the name that is to last must be a second one. */
function bindFile([path, ...rest]: ListenArguments): { handle: Handle; bound: Bound } | undefined {
  const first = path!.replace(/[^/]*$/, `.${Math.random().toString(36).slice(2, 7)}`);
  const handle = Buffer.byteLength(first) > LONGEST_PATH ? null : listen([first, ...rest]);
  if (!handle) return undefined;
  try {
    const inode = fs.lstatSync(first).ino;
    fs.linkSync(first, path!);
    fs.unlinkSync(first);
    return { handle, bound: { inode } };
  } catch {
    handle.close();
    return undefined;
  }
}

function listen([address, port, addressType, backlog, fd, flags]: ListenArguments): Handle | null {
  const scratch = new net.Server().on('error', ignore) as Server;
  nodeListen.call(scratch, address, port, addressType, backlog || BACKLOG, fd, flags);
  const handle = scratch._handle;
  scratch._handle = null;
  return handle;
}
