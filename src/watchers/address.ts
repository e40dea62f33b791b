import { checkCString, checkInteger, outOfRange, wrongType } from '../loop/arguments.js';

/**
 * A socket's address: `'127.0.0.1:8080'`, `'[::1]:8080'`, `'localhost:8080'`, a port alone (every IPv4 interface), or
 * a Unix socket's path, which has a `/`, ends in `.sock`, or begins with `@` for an abstract name.
 */
export type Address = string | number;

/** An address that has been checked: a host and a port, or the path of a Unix socket. */
export type ParsedAddress = { host: string; port: number } | { path: string };

const EXPECTED = "a port, a numeric address such as '127.0.0.1:8080' or '[::1]:8080', or a path such as './app.sock'";
const LONGEST_PATH = 107;

/** @internal */
export function parseAddress(address: unknown, name: string): ParsedAddress {
  if (typeof address === 'number') return { host: '0.0.0.0', port: checkInteger(address, name, 0, 65535) };
  if (typeof address !== 'string') throw wrongType(name, EXPECTED, address);
  if (address.includes('://')) throw outOfRange(name, EXPECTED, address);
  if (/^@|\/|\.sock$/.test(checkCString(address, name))) {
    if (Buffer.byteLength(address) <= LONGEST_PATH) return { path: address };
    throw outOfRange(name, `a path of at most ${LONGEST_PATH} bytes`, address);
  }
  const match = /^(?:(?:\[(.+)\]|([^:]*)):)?(\d{1,5})$/.exec(address);
  const named = match?.[1] ?? (match?.[2] || '0.0.0.0');
  const host = named === 'localhost' ? '127.0.0.1' : named;
  if (!match || Number(match[3]) > 65535 || !process.getBuiltinModule('node:net').isIP(host)) {
    throw outOfRange(name, EXPECTED, address);
  }
  return { host, port: Number(match[3]) };
}

/** @internal An address to connect or send to, where no host means this machine. */
export function parseTarget(address: unknown, name: string): ParsedAddress {
  const parsed = parseAddress(address, name);
  if ('path' in parsed) return parsed;
  if (parsed.port === 0) throw outOfRange(name, 'one with a port other than 0', address);
  return parsed.host === '0.0.0.0' ? { ...parsed, host: '127.0.0.1' } : parsed;
}

/** @internal As the addon takes an address. */
export function hostAndPort(address: ParsedAddress): [host: string, port: number] {
  return 'path' in address ? [address.path, -1] : [address.host, address.port];
}
