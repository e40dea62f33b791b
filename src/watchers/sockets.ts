import { lstatSync, unlinkSync } from 'node:fs';
import { addon } from '../loop/addon.js';
import { checkChoice, show } from '../loop/arguments.js';
import { Errno, orThrow, systemError, type SystemError } from '../loop/errors.js';
import { hostAndPort, parseAddress, parseTarget, type Address, type ParsedAddress } from './address.js';
import { toDescriptor, type Descriptor } from './descriptors.js';
import {
  applySettings,
  REUSE_ADDRESS,
  toSettings,
  type ConnectOptions,
  type ListenOptions,
  type Setting,
  type UdpOptions,
} from './socket-options.js';

const [STREAM, DATAGRAM] = [1, 2];
const [EAFNOSUPPORT, EINPROGRESS] = [-97, -115];
// In the order of the kernel's numbers.
const DIRECTIONS = ['read', 'write', 'both'] as const;
// The kernel cuts it down to net.core.somaxconn.
const LONGEST_BACKLOG = 65535;

/** A listening socket, non-blocking and close-on-exec. A socket file that no one listens on is replaced. */
export function listen(address: Address, options: ListenOptions = {}): number {
  const own = parseAddress(address, 'address');
  const settings = toSettings(options, ['backlog', 'reusePort', 'ipv6Only', 'noDelay', 'keepAlive'], own);
  const backlog = options.backlog ?? LONGEST_BACKLOG;
  const result = open(own, STREAM, [REUSE_ADDRESS, ...settings], (fd) => bind(fd, own) || addon.listen(fd, backlog));
  return orThrow(result, 'listen', `cannot listen on ${show(address)}`);
}

/** The next connection to a listening socket, non-blocking and close-on-exec, or null if no one waits. */
export function accept(fd: Descriptor): number | null {
  const listener = toDescriptor(fd, 'fd');
  const client = addon.accept(listener);
  return client === Errno.EAGAIN ? null : orThrow(client, 'accept', `cannot accept on descriptor ${listener}`);
}

/**
 * A socket that is connecting, non-blocking and close-on-exec. It becomes writable when that is over, and then
 * {@link socketError} tells how it went. A failure that is known at once, as for a Unix socket, is thrown.
 */
export function connect(address: Address, options: ConnectOptions = {}): number {
  const peer = parseTarget(address, 'address');
  const result = dial(peer, toSettings(options, ['noDelay', 'keepAlive'], peer));
  return orThrow(result, 'connect', `cannot connect to ${show(address)}`);
}

/** A bound datagram socket, non-blocking and close-on-exec. With a path it is a Unix one. */
export function udp(address: Address, options: UdpOptions = {}): number {
  const own = parseAddress(address, 'address');
  const result = open(own, DATAGRAM, toSettings(options, ['reusePort', 'ipv6Only', 'broadcast'], own), (fd) =>
    bind(fd, own),
  );
  return orThrow(result, 'bind', `cannot bind ${show(address)}`);
}

/** Takes a socket's pending error, such as why it could not connect. Null if it has none. */
export function socketError(fd: Descriptor): SystemError | null {
  const socket = toDescriptor(fd, 'fd');
  const errno = orThrow(addon.socketError(socket), 'getsockopt', `cannot ask descriptor ${socket} for its error`);
  return errno === 0 ? null : systemError(-errno, 'getsockopt', `socket ${socket} has failed`);
}

/** Ends one direction of a connection, or both. After `'write'` the peer reads the end, and can still answer. */
export function shutdown(fd: Descriptor, direction: 'read' | 'write' | 'both'): void {
  const socket = toDescriptor(fd, 'fd');
  const how = DIRECTIONS.indexOf(checkChoice(direction, 'direction', DIRECTIONS));
  orThrow(addon.shutdown(socket, how), 'shutdown', `cannot shut down descriptor ${socket}`);
}

/** A socket's own address, such as `'127.0.0.1:8080'` or `'[::1]:8080'`. It is `''` for a Unix socket without a name. */
export function localAddress(fd: Descriptor): string {
  return addressOf(toDescriptor(fd, 'fd'), false, 'address');
}

/** The address of a socket's other end, written as {@link localAddress} is. It throws `ENOTCONN` if there is none. */
export function peerAddress(fd: Descriptor): string {
  return addressOf(toDescriptor(fd, 'fd'), true, 'peer');
}

/** The port that a TCP or UDP socket is bound to, as after `listen('127.0.0.1:0')`. */
export function localPort(fd: Descriptor): number {
  const socket = toDescriptor(fd, 'fd');
  const port = /^(?:[\d.]+|\[[^/]+\]):(\d+)$/.exec(addressOf(socket, false, 'port'))?.[1];
  return orThrow(port ? Number(port) : EAFNOSUPPORT, 'getsockname', `descriptor ${socket} has no port`);
}

function addressOf(fd: number, ofPeer: boolean, wanted: string): string {
  const result = new Int32Array(1);
  const address = addon.socketAddress(fd, ofPeer, result);
  orThrow(result[0], ofPeer ? 'getpeername' : 'getsockname', `descriptor ${fd} has no ${wanted}`);
  return address;
}

/** Gives a socket that `use` has succeeded with, or -errno. */
function open(address: ParsedAddress, type: number, settings: readonly Setting[], use: (fd: number) => number): number {
  const fd = addon.socket(...hostAndPort(address), type);
  if (fd < 0) return fd;
  const result = applySettings(fd, settings) || use(fd);
  if (result === 0 || result === EINPROGRESS) return fd;
  addon.close(fd);
  return result;
}

function dial(peer: ParsedAddress, settings: readonly Setting[]): number {
  return open(peer, STREAM, settings, (fd) => addon.connect(fd, ...hostAndPort(peer)));
}

function bind(fd: number, address: ParsedAddress): number {
  const result = addon.bind(fd, ...hostAndPort(address));
  const wasDead = result === Errno.EADDRINUSE && 'path' in address && removeIfDead(address.path);
  return wasDead ? addon.bind(fd, ...hostAndPort(address)) : result;
}

function removeIfDead(path: string): boolean {
  try {
    if (!lstatSync(path).isSocket()) return false;
    const knock = dial({ path }, []);
    if (knock >= 0) addon.close(knock);
    if (knock !== Errno.ECONNREFUSED) return false;
    unlinkSync(path);
    return true;
  } catch {
    return false;
  }
}
