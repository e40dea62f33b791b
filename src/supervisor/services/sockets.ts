import { rmSync } from 'node:fs';
import { addon, isObject, outOfRange } from '../../loop/index.js';
import type { Keep } from '../../process/index.js';
import { closeFd, listen, localPort, parseAddress, type ParsedAddress } from '../../watchers/index.js';
import { at, oneOrMany, type Reader } from '../spec/reader.js';

/** One entry of `listen`. */
export interface Listener {
  /** Equal for entries that are the same socket. */
  readonly key: string;
  readonly address: ParsedAddress;
  /** Its name in `LISTEN_FDNAMES`. */
  readonly name: string;
}

interface Held {
  readonly fd: number;
  readonly address: ParsedAddress;
  readonly holders: Set<string>;
  blocking?: boolean;
}

/** The sockets as the next program of this process gets them. */
export type SavedSockets = (Omit<Held, 'holders'> & { key: string; holders: string[] })[];

/** The sockets of one tree. Each is bound when first needed, and closed when its last holder lets go. */
export class HeldSockets {
  readonly #held = new Map<string, Held>();

  /** Gives the descriptor. */
  hold(holder: string, { key, address }: Listener): number {
    let held = this.#held.get(key);
    if (!held) this.#held.set(key, (held = { fd: listen(formatAddress(address)), address, holders: new Set() }));
    held.holders.add(holder);
    return held.fd;
  }

  /** The mode is shared by all who have the socket, so one that a process has chosen for itself is left alone. */
  setBlocking({ key }: Listener, blocking: boolean): void {
    const held = this.#held.get(key)!;
    if (blocking || held.blocking) addon.setBlocking(held.fd, blocking);
    held.blocking = blocking;
  }

  /** Holds those of these sockets that are bound already. */
  share(holder: string, listeners: readonly Listener[]): void {
    for (const { key } of listeners) this.#held.get(key)?.holders.add(holder);
  }

  release(holder: string, except: readonly Listener[] = []): void {
    for (const [key, { fd, address, holders }] of this.#held) {
      if (except.some((listener) => listener.key === key) || !holders.delete(holder) || holders.size > 0) continue;
      this.#held.delete(key);
      closeFd(fd);
      if ('path' in address && !address.path.startsWith('@')) removeSocketFile(address.path);
    }
  }

  save(keep: Keep): SavedSockets {
    return Array.from(this.#held, ([key, held]) => ({ ...held, key, fd: keep(held.fd), holders: [...held.holders] }));
  }

  restore(saved: SavedSockets): void {
    for (const { key, holders, ...held } of saved) this.#held.set(key, { ...held, holders: new Set(holders) });
  }

  /** The address, with the port that the kernel chose for port 0. */
  describe({ key, address }: Listener): string {
    const held = this.#held.get(key);
    return formatAddress(held && 'port' in address ? { ...address, port: localPort(held.fd) } : address);
  }
}

/** Reads `listen`. `resolve` makes a socket's path absolute. */
export function readListeners(spec: Reader, id: string, resolve: (path: string) => string): Listener[] | undefined {
  const listeners = spec.get('listen', (value, option) => {
    const read = (each: unknown): ParsedAddress => {
      const address = parseAddress(each, option);
      return 'path' in address && !address.path.startsWith('@') ? parseAddress(resolve(address.path), option) : address;
    };
    if (!isObject(value)) return oneOrMany(read)(value, option).map((address) => ({ address, name: toName(id) }));
    return Object.entries(value).map(([name, each]) =>
      at(name, () => {
        if (name !== toName(name) || !name) throw outOfRange(`a name in ${option}`, 'ASCII, without colons', name);
        return { address: read(each), name };
      }),
    );
  });
  if (!listeners?.length) return undefined;
  return listeners.map(({ address, name }, index) => {
    const anyPort = 'port' in address && address.port === 0;
    return {
      address,
      name,
      key: anyPort ? `${formatAddress(address)} ${index} ${spec.owner}` : formatAddress(address),
    };
  });
}

/** Whether a connection to `target` could be taken by this socket. */
export function reaches(target: { host: string | undefined; port: number }, { address }: Listener): boolean {
  if (!('port' in address) || address.port !== target.port) return false;
  const host = target.host?.replace(/^\[|\]$/g, '') ?? '';
  const isNumeric = process.getBuiltinModule('node:net').isIP(host) !== 0;
  return !isNumeric || host === address.host || ['0.0.0.0', '::'].some((any) => any === address.host || any === host);
}

export function formatAddress(address: ParsedAddress): string {
  if ('path' in address) return address.path;
  return `${address.host.includes(':') ? `[${address.host}]` : address.host}:${address.port}`;
}

function toName(text: string): string {
  return text.replace(/[^ -9;-~]/g, '_').slice(0, 255);
}

function removeSocketFile(path: string): void {
  try {
    rmSync(path);
  } catch {
    // The next bind replaces a socket file that was left.
  }
}
