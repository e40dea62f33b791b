import { checkInteger, outOfRange, wrongType } from '../../loop/index.js';
import { spawn, type SpawnOptions } from '../../process/index.js';
import type { Clock } from './clock.js';
import { checkText, type Reader, toPositiveSeconds } from '../spec/reader.js';
import { describeStatus, formatSeconds } from '../report/wording.js';
import { checkCommand, toArgv } from './command.js';

export const PROBE_KINDS = ['port', 'http', 'command'] as const;
export const PROBE_OPTIONS = [...PROBE_KINDS, 'host', 'interval', 'timeout'];

/** What a probe's command has in common with the process that it tests. */
export type Surroundings = Pick<SpawnOptions, 'cwd' | 'env' | 'user' | 'group' | 'uid' | 'gid' | 'umask'>;

export interface ProbePlan {
  /** Words that follow "waiting for". */
  readonly awaits: string;
  /** Where it connects to. */
  readonly target?: { readonly host: string | undefined; readonly port: number };
  readonly interval: number | undefined;
  readonly timeout: number;
  /** Rejects if the test fails, and promptly once `signal` aborts. */
  test(signal: AbortSignal, surroundings: Surroundings): Promise<void>;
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
    const test = (signal: AbortSignal): Promise<void> => tryPort(host, port, signal);
    return { ...times, awaits: `port ${port} to accept connections`, target: { host, port }, test };
  }
  if (kind === 'http') {
    const url = spec.need('http', toHttpUrl);
    const target = { host: url.hostname, port: Number(url.port || (url.protocol === 'https:' ? 443 : 80)) };
    return { ...times, awaits: `${url.origin}${url.pathname} to answer`, target, test: (signal) => get(url, signal) };
  }
  const command = spec.need('command', checkCommand);
  const awaits = `\`${typeof command === 'string' ? command : command.join(' ')}\` to succeed`;
  return {
    ...times,
    awaits,
    test: (signal, surroundings) => run(toArgv(command, surroundings.env), signal, surroundings),
  };
}

/** Tries one process's probes until `signal` aborts. */
export class Prober {
  constructor(
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
    private readonly surroundings: Surroundings,
  ) {}

  /** Resolves to whether the probe has passed, which it tries for as long as it takes. */
  async untilPassing(probe: ProbePlan): Promise<boolean> {
    for (let pause = 0.01; await this.#pause(probe.interval ?? pause); pause = Math.min(pause * 1.5, 0.25)) {
      if (!(await this.#try(probe))) return true;
    }
    return false;
  }

  /** Reports each failure with the number of failures in a row. */
  async monitor(probe: ProbePlan, onFailure: (error: Error, count: number) => void): Promise<void> {
    for (let count = 0; await this.#pause(probe.interval ?? 10);) {
      const error = await this.#try(probe);
      count = error ? count + 1 : 0;
      if (error && !this.signal.aborted) onFailure(error, count);
    }
  }

  async #try(probe: ProbePlan): Promise<Error | undefined> {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const alarm = this.clock.after(probe.timeout, abort);
    this.signal.addEventListener('abort', abort);
    try {
      await probe.test(controller.signal, this.surroundings);
      return undefined;
    } catch (error) {
      return controller.signal.aborted
        ? new Error(`no answer within ${formatSeconds(probe.timeout)}`)
        : (error as Error);
    } finally {
      alarm.stop();
      this.signal.removeEventListener('abort', abort);
    }
  }

  /** Resolves to whether to go on. */
  async #pause(seconds: number): Promise<boolean> {
    if (this.signal.aborted) return false;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        alarm.stop();
        this.signal.removeEventListener('abort', wake);
        resolve();
      };
      const alarm = this.clock.after(seconds, wake);
      this.signal.addEventListener('abort', wake);
    });
    return !this.signal.aborted;
  }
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

function get(url: URL, signal: AbortSignal): Promise<void> {
  const client = process.getBuiltinModule(url.protocol === 'https:' ? 'node:https' : 'node:http');
  return new Promise((resolve, reject) => {
    const request = client.get(url, { agent: false, signal }, ({ statusCode = 0 }) => {
      if (statusCode >= 200 && statusCode < 400) resolve();
      else reject(new Error(`answered with status ${statusCode}`));
      request.destroy();
    });
    request.on('error', reject).on('close', () => reject(new Error('closed the connection without an answer')));
  });
}

async function run([file, ...args]: string[], signal: AbortSignal, surroundings: Surroundings): Promise<void> {
  const probe = spawn(file, args, { ...surroundings, stdin: 'ignore', stdout: 'ignore', maxLineLength: 200 });
  let complaint = '';
  probe.on('stderr', (line) => (complaint = line ? `: ${line}` : complaint));
  signal.addEventListener('abort', () => probe.kill('SIGKILL'));
  const exit = await probe.exited;
  if (exit.code !== 0) throw new Error(`the command ${describeStatus(exit.code, exit.signal)}${complaint}`);
}

function toHttpUrl(value: unknown, name: string): URL {
  const expected = "a URL such as 'http://127.0.0.1:8080/health'";
  if (typeof value !== 'string' && !(value instanceof URL)) throw wrongType(name, expected, value);
  const url = URL.canParse(String(value)) ? new URL(value) : null;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') throw outOfRange(name, expected, value);
  return url;
}
