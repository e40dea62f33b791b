import type { Socket } from 'node:net';
import { checkInteger, isObject, outOfRange, withoutPasswords, wrongType } from '../../loop/index.js';
import { spawn, type SpawnOptions } from '../../process/index.js';
import { checkText, type Reader, toPositiveSeconds } from '../spec/reader.js';
import { describeStatus } from '../report/wording.js';
import { checkCommand, toArgv } from './command.js';

export const PROBE_KINDS = ['port', 'http', 'command'] as const;
export const PROBE_OPTIONS = [...PROBE_KINDS, 'host', 'interval', 'timeout'];

/** What a probe's command has in common with the process that it tests. */
export type Surroundings = Pick<SpawnOptions, 'cwd' | 'env' | 'user' | 'group' | 'uid' | 'gid' | 'umask'>;

/** Where a probe connects to. */
export interface Target {
  readonly host: string | undefined;
  readonly port: number;
}

/** The way to one run, among those that share a port. */
export interface Route {
  /** Resolves when its server has shown that it could take a connection. */
  ping(signal: AbortSignal): Promise<void>;
  /** Gives a port of 127.0.0.1 that leads to this run alone, until `signal` aborts. */
  open(signal: AbortSignal, fail: (error: Error) => void): number;
}

export interface ProbePlan {
  /** Words that follow "waiting for". */
  readonly awaits: string;
  readonly target?: Target;
  readonly interval: number | undefined;
  readonly timeout: number;
  /** Rejects if the test fails, and promptly once `signal` aborts. */
  test(signal: AbortSignal, surroundings: Surroundings, route?: Route): Promise<void>;
}

export function readProbe(spec: Reader): ProbePlan {
  const kind = spec.oneOf(PROBE_KINDS);
  if (kind !== 'port' && spec.has('host')) spec.refuse('host', 'goes only with port');
  const times = {
    interval: spec.get('interval', toPositiveSeconds),
    timeout: spec.get('timeout', toPositiveSeconds) ?? 5,
  };
  if (kind === 'port') {
    const port = spec.need('port', (value, name) => checkInteger(value, name, 1, 65535));
    const host = spec.get('host', checkText);
    const test: ProbePlan['test'] = (signal, _, route) => route?.ping(signal) ?? tryPort(host, port, signal);
    return { ...times, awaits: `port ${port} to accept connections`, target: { host, port }, test };
  }
  if (kind === 'http') {
    const url = spec.need('http', toHttpUrl);
    const target = { host: url.hostname, port: Number(url.port || (url.protocol === 'https:' ? 443 : 80)) };
    const test: ProbePlan['test'] = (signal, _, route) => get(url, signal, route);
    return { ...times, awaits: `${url.origin}${url.pathname} to answer`, target, test };
  }
  const command = spec.need('command', checkCommand);
  const awaits = `\`${withoutPasswords(typeof command === 'string' ? command : command.join(' '))}\` to succeed`;
  return {
    ...times,
    awaits,
    test: (signal, surroundings) => run(toArgv(command, surroundings.env), signal, surroundings),
  };
}

async function tryPort(host: string | undefined, port: number, signal: AbortSignal): Promise<void> {
  try {
    await connect(host ?? '127.0.0.1', port, signal);
  } catch (error) {
    // A server that binds "localhost" may have got either address.
    if (host !== undefined || signal.aborted) throw error;
    await connect('::1', port, signal).catch(() => Promise.reject(error as Error));
  }
}

function connect(host: string, port: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const socket = process.getBuiltinModule('node:net').connect({ host, port, signal });
    socket.on('error', reject).on('connect', () => {
      // TCP lets a socket connect to itself, when it is given the very port that it asks for.
      if (socket.localPort === port) reject(new Error(`nothing listens on port ${port}`));
      socket.destroy();
      resolve();
    });
  });
}

/** With a route, it connects that way, and asks as if it had connected to the URL. */
function get(url: URL, signal: AbortSignal, route: Route | undefined): Promise<void> {
  const client = process.getBuiltinModule(url.protocol === 'https:' ? 'node:https' : 'node:http');
  const defaultPort = url.protocol === 'https:' ? 443 : 80;
  return new Promise((resolve, reject) => {
    const port = route?.open(signal, reject);
    const way = port === undefined ? { agent: false } : { createConnection: () => detour(url, port), defaultPort };
    const request = client.get(url, { ...way, signal }, ({ statusCode = 0 }) => {
      if (statusCode >= 200 && statusCode < 400) resolve();
      else reject(new Error(`answered with status ${statusCode}`));
      request.destroy();
    });
    request.on('error', reject).on('close', () => reject(new Error('closed the connection without an answer')));
  });
}

function detour(url: URL, port: number): Socket {
  const net = process.getBuiltinModule('node:net');
  const socket = net.connect({ host: '127.0.0.1', port });
  if (url.protocol !== 'https:') return socket;
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return process.getBuiltinModule('node:tls').connect({ socket, host, ...(!net.isIP(host) && { servername: host }) });
}

async function run([file, ...args]: string[], signal: AbortSignal, surroundings: Surroundings): Promise<void> {
  const probe = spawn(file, args, { ...surroundings, stdin: 'ignore', stdout: 'ignore', maxLineLength: 200 });
  let complaint = '';
  probe.on('stderr', (line) => (complaint = line ? `: ${withoutPasswords(line)}` : complaint));
  signal.addEventListener('abort', () => probe.kill('SIGKILL'));
  const exit = await probe.exited;
  if (exit.code !== 0) throw new Error(`the command ${describeStatus(exit.code, exit.signal)}${complaint}`);
}

function toHttpUrl(value: unknown, name: string): URL {
  const expected = "a URL such as 'http://127.0.0.1:8080/health'";
  if (typeof value !== 'string' && !(value instanceof URL))
    throw wrongType(name, expected, Array.isArray(value) ? [] : isObject(value) ? {} : value);
  const url = URL.canParse(String(value)) ? new URL(value) : null;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    const withoutPassword = String(value).replace(/^((?:[a-z]+:\/*(?=.*:.*@))?[^:]*):.*@/is, '$1:***@');
    throw outOfRange(name, expected, withoutPassword.replace(/\?.*/s, '?***'));
  }
  return url;
}
