import { isObject, safely } from '../../loop/index.js';
import type { Bound, Destination, Wanted } from '../../preload/index.js';
import type { ParsedAddress } from '../../watchers/index.js';
import { answersAt } from '../services/listening.js';

const WILDCARDS = ['0.0.0.0', '::'];

/** Whether a child's message has the shape of a `Wanted`. */
export function isWanted(value: unknown): value is Wanted {
  if (!isObject(value)) return false;
  if ('path' in value) return typeof value.path === 'string' && /^[/\0]/.test(value.path);
  return Number.isInteger(value.port) && (value.host === null || typeof value.host === 'string');
}

/** The same for a `Destination`. */
export function isDestination(value: unknown): value is Destination {
  if (!isObject(value)) return false;
  if ('path' in value) return typeof value.path === 'string';
  return Number.isInteger(value.port) && (value.host === undefined || typeof value.host === 'string');
}

/** Whether a connection to there would come to a socket of this address. */
export function leadsTo(destination: Destination, address: ParsedAddress): boolean {
  if ('path' in destination) return 'path' in address && address.path === destination.path;
  return 'port' in address && answersAt({ host: destination.host, port: destination.port }, address);
}

/** Equal for requests that mean the same socket. */
export function keyOf(wanted: Wanted): string {
  return 'path' in wanted ? wanted.path : `${hostOf(wanted)} ${wanted.port}${wanted.ipv6Only ? ' only' : ''}`;
}

/** The socket's file, unless it has none. */
export function fileOf(wanted: Wanted): string | undefined {
  return 'path' in wanted && wanted.path.startsWith('/') ? wanted.path : undefined;
}

/** In the form of the option `listen`. */
export function toAddress(wanted: Wanted, bound?: Bound): ParsedAddress {
  if ('path' in wanted) return { path: wanted.path.replace(/^\0/, '@') };
  return { host: bound && 'address' in bound ? String(bound.address) : hostOf(wanted), port: wanted.port };
}

/** Whether the kernel may refuse to bind one while the other is bound. */
export function overlap(a: ParsedAddress, b: ParsedAddress): boolean {
  if ('path' in a || 'path' in b) return 'path' in a && 'path' in b && a.path === b.path;
  return a.port === b.port && (a.host === b.host || WILDCARDS.includes(a.host) || WILDCARDS.includes(b.host));
}

/** What `server.address()` gives for a socket that the supervisor has bound. */
export function toBound(address: ParsedAddress): Bound {
  if ('path' in address) return { inode: null };
  return { address: address.host, family: address.host.includes(':') ? 'IPv6' : 'IPv4', port: address.port };
}

/** An IPv6 address can be written in many ways. */
function hostOf({ host }: { readonly host: string | null }): string {
  if (!host?.includes(':')) return host ?? '::';
  return safely(() => new URL(`http://[${host}]`).hostname.slice(1, -1)) ?? host;
}
