// Who listens on which TCP port, as /proc tells it. What cannot be read there counts as nothing.
import { closeSync, openSync, readdirSync, readFileSync, readlinkSync, readSync } from 'node:fs';
import { safely } from '../../loop/index.js';
import { processInfo } from '../../watchers/index.js';
import type { Target } from './probes.js';

const LISTEN = '0A';
const LOOPBACKS = ['127.0.0.1', '::1'];

/** A listening TCP socket of this machine. */
export interface Listening {
  readonly host: string;
  readonly port: number;
  readonly inode: string;
}

export function allListening(): Listening[] {
  return ['tcp', 'tcp6'].flatMap((table) => safely(() => readTable(`/proc/net/${table}`)) ?? []);
}

/** Whether a connection to `target` would go to a socket of this machine that is bound to this address. */
export function answersAt(target: Target, { host, port }: { host: string; port: number }): boolean {
  if (port !== target.port) return false;
  const hosts = localAddresses(target.host);
  return hosts.some((each) => each === host || host === '::' || (host === '0.0.0.0' && !each.includes(':')));
}

/** Those that are open in these processes, which lead sessions, or in any that descend from them. */
export function listeningBelow(leaders: readonly number[], among = allListening()): Listening[] {
  if (among.length === 0 || leaders.length === 0) return [];
  const isBelow = (pid: number): boolean => {
    const info = pid > 1 && pid !== process.pid ? processInfo(pid) : undefined;
    return info !== undefined && (leaders.includes(info.session) || isBelow(info.parent));
  };
  const inodes = new Set(allPids().filter(isBelow).flatMap(socketsOf));
  return among.filter(({ inode }) => inodes.has(inode));
}

/** The program that has the socket, as in `redis-server (pid 4021)`. */
export function ownerOf({ inode }: Listening): string | undefined {
  const pid = allPids().find((each) => socketsOf(each).includes(inode));
  if (pid === undefined) return undefined;
  if (pid === process.pid) return `the supervisor's own process (pid ${pid})`;
  const name = safely(() =>
    readFileSync(`/proc/${pid}/cmdline`, 'utf8')
      .split(/[\0 ]/)[0]
      .replace(/^.*\/|\p{Cc}/gu, ''),
  );
  return `${name || 'a process'} (pid ${pid})`;
}

/** None if the host is another machine. */
function localAddresses(name: string | undefined): string[] {
  const host = name?.replace(/^\[|\]$/g, '').toLowerCase();
  if (host === undefined || /(^|\.)localhost$/.test(host) || host === '0.0.0.0' || host === '::') return LOOPBACKS;
  if (host === '::1' || /^127\.[\d.]+$/.test(host)) return [host];
  const os = process.getBuiltinModule('node:os');
  const own = Object.values(safely(() => os.networkInterfaces()) ?? {}).flatMap((list) =>
    list!.map(({ address }) => address),
  );
  return host === os.hostname().toLowerCase() ? own : own.filter((address) => address === host);
}

/** The kernel lists the listening sockets first. The rest can be a million connections, which are not read. */
function readTable(path: string): Listening[] {
  const fd = openSync(path, 'r');
  const buffer = Buffer.allocUnsafe(4096);
  const found: Listening[] = [];
  try {
    for (let partial = '', size, isPast = false; !isPast && (size = readSync(fd, buffer)) > 0;) {
      const lines = (partial + buffer.toString('latin1', 0, size)).split('\n');
      partial = lines.pop()!;
      const rows = lines.map((line) => line.trim().split(/ +/));
      for (const [, local, , state, , , , , , inode] of rows) {
        const [host, port] = local.split(':');
        if (state === LISTEN) found.push({ host: toHost(host), port: parseInt(port, 16), inode });
      }
      isPast = rows.length > 1 && rows.every(([, , , state]) => state !== LISTEN);
    }
    return found;
  } finally {
    closeSync(fd);
  }
}

/** The table has an address as 32-bit words, in the machine's own order of bytes. */
function toHost(hex: string): string {
  const bytes = Buffer.from(Uint32Array.from(hex.match(/.{8}/g)!, (word) => parseInt(word, 16)).buffer);
  const digits = bytes.toString('hex');
  if (bytes.length === 4 || /^0{20}ffff/.test(digits)) return bytes.subarray(-4).join('.');
  return new URL(`http://[${digits.match(/.{4}/g)!.join(':')}]`).hostname.slice(1, -1);
}

function allPids(): number[] {
  return (safely(() => readdirSync('/proc')) ?? []).map(Number).filter(Boolean);
}

function socketsOf(pid: number): string[] {
  const fds = safely(() => readdirSync(`/proc/${pid}/fd`)) ?? [];
  return fds.flatMap(
    (fd) => /^socket:\[(\d+)\]$/.exec(safely(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) ?? '')?.[1] ?? [],
  );
}
