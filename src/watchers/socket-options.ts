import { addon } from '../loop/addon.js';
import { checkBoolean, checkInteger, checkOptions, outOfRange, wrongType } from '../loop/arguments.js';
import { toSeconds, type Duration } from '../loop/duration.js';
import type { ParsedAddress } from './address.js';

/** The options of a TCP connection. They mean nothing to a Unix socket. */
export interface ConnectOptions {
  /** Send small writes at once, rather than gathering them (`TCP_NODELAY`). */
  noDelay?: boolean | undefined;
  /** Probe a silent peer: after this long, or with `true` after the system's time, which is often two hours. */
  keepAlive?: boolean | Duration | undefined;
}

/** The options of a socket that is bound to a port. */
export interface BindOptions {
  /** Share the port with this user's other sockets that say so. The kernel spreads peers among them. */
  reusePort?: boolean | undefined;
  /** Whether `'[::]:PORT'` leaves IPv4 alone. The default is the system's, which is usually false. */
  ipv6Only?: boolean | undefined;
}

/** The options of {@link listen}. Each accepted connection inherits `noDelay` and `keepAlive`. */
export interface ListenOptions extends ConnectOptions, BindOptions {
  /** How many connections may wait to be accepted. The default, and the most, is the system's limit. */
  backlog?: number | undefined;
}

/** The options of {@link udp}. */
export interface UdpOptions extends BindOptions {
  /** Allow sending to a broadcast address. */
  broadcast?: boolean | undefined;
}

/** @internal */
export type Setting = readonly [level: number, option: number, value: number];
type Options = ListenOptions & UdpOptions;

// These numbers are the same on every Linux that Node supports.
const [SOCKET, TCP, IPV6] = [1, 6, 41];
const LONGEST_SILENCE = 32767;

/** @internal A restarted server can bind while its last connections linger. */
export const REUSE_ADDRESS: Setting = [SOCKET, 2, 1];

const SETTINGS: Record<keyof Options, (value: unknown, name: string, address: ParsedAddress) => Setting[]> = {
  noDelay: (value, name) => [[TCP, 1, Number(checkBoolean(value, name))]],
  broadcast: (value, name) => [[SOCKET, 6, Number(checkBoolean(value, name))]],
  backlog(value, name) {
    checkInteger(value, name, 0);
    return [];
  },
  keepAlive(value, name) {
    if (typeof value === 'boolean') return [[SOCKET, 9, Number(value)]];
    const seconds = toSeconds(value, name);
    if (seconds < 1 || seconds > LONGEST_SILENCE) throw outOfRange(name, `from 1 to ${LONGEST_SILENCE} seconds`, value);
    return [
      [SOCKET, 9, 1],
      [TCP, 4, Math.ceil(seconds)],
    ];
  },
  reusePort(value, name, address) {
    if (!checkBoolean(value, name)) return [];
    if ('path' in address) throw wrongType(name, 'false for a Unix socket, which cannot be shared', value);
    return [[SOCKET, 15, 1]];
  },
  ipv6Only(value, name, address) {
    checkBoolean(value, name);
    return 'host' in address && address.host.includes(':') ? [[IPV6, 26, Number(value)]] : [];
  },
};

/** @internal Checks the options, and gives the calls of `setsockopt` that they stand for. */
export function toSettings(options: Options, known: readonly (keyof Options)[], address: ParsedAddress): Setting[] {
  checkOptions(options, 'options', known);
  const settings = known.flatMap((key) =>
    options[key] === undefined ? [] : SETTINGS[key](options[key], key, address),
  );
  return 'path' in address ? [] : settings;
}

/** @internal Gives the first failure as -errno, or 0. */
export function applySettings(fd: number, settings: readonly Setting[]): number {
  for (const setting of settings) {
    const result = addon.setSocketOption(fd, ...setting);
    if (result < 0) return result;
  }
  return 0;
}
