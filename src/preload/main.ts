// Every Node process of a child with `sharePorts` requires this first, so it does nothing until something listens, or
// connects to an address that is held for the child.
import { resolve } from 'node:path';
import { follow } from './follower.js';
import { type ListenArguments, nodeListen, type Server, serverPrototype } from './internals.js';
import { hideUntilListening } from './own-address.js';
import { INVITATION, type Invitation, type Wanted } from './protocol.js';
import { share } from './shared-server.js';
import { keepFile } from './socket-files.js';

// Under two supervisors, NODE_OPTIONS may name two copies of this file.
const INSTALLED = Symbol.for('evisor.sharePorts');
const IPV6_ONLY = 1;

const invitation = readInvitation();
if (invitation && !(INSTALLED in serverPrototype)) install(invitation);

function readInvitation(): Invitation | undefined {
  try {
    const value = JSON.parse(process.env[INVITATION] ?? '') as Invitation;
    return Array.isArray(value.files) ? value : undefined;
  } catch {
    return undefined;
  }
}

function install(invitation: Invitation): void {
  const exclusive = new WeakSet<Server>();
  // eslint-disable-next-line @typescript-eslint/unbound-method -- called on a server below
  const publicListen = serverPrototype.listen as (...args: unknown[]) => Server;
  Object.defineProperty(serverPrototype, INSTALLED, { value: true });
  invitation.files.forEach(keepFile);
  hideUntilListening(invitation);

  serverPrototype.listen = function listen(this: Server, ...args: unknown[]): Server {
    const options = args[0] as { exclusive?: unknown; reusePort?: unknown } | null | undefined;
    if (options?.exclusive || options?.reusePort) exclusive.add(this);
    else exclusive.delete(this);
    return publicListen.apply(this, args);
  };
  serverPrototype._listen2 = function (...args) {
    const wanted = exclusive.has(this) ? undefined : toWanted(args);
    // A worker of node:cluster comes with a handle from its primary.
    if (wanted && this._handle) follow(this, this._handle, invitation, wanted);
    else if (wanted) this._handle = share({ server: this, invitation, wanted, args });
    nodeListen.apply(this, args);
  };
}

/** Nothing for a descriptor, or for port 0. */
function toWanted([address, port, , , , flags = 0]: ListenArguments): Wanted | undefined {
  if (port > 0) return { host: address || null, port, ipv6Only: (flags & IPV6_ONLY) !== 0 };
  if (port !== -1 || !address) return undefined;
  return { path: address.startsWith('\0') ? address : resolve(address) };
}
