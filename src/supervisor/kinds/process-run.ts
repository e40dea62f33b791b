import { closeSync, openSync } from 'node:fs';
import { signalName, SIGTERM } from '../../loop/index.js';
import { spawn, type SpawnOptions, type Subprocess } from '../../process/index.js';
import { closeFd } from '../../watchers/index.js';
import type { Host } from './host.js';
import { ExitError, UnresponsiveError } from '../report/errors.js';
import type { Alarm } from '../services/clock.js';
import type { Run } from '../spec/run.js';
import { LineChannel } from '../services/channel.js';
import { toArgv } from '../services/command.js';
import { NotifySocket } from '../services/notify.js';
import { type ProbePlan, Prober } from '../services/probes.js';
import type { Readiness } from '../services/readiness.js';
import type { Listener } from '../services/sockets.js';
import type { Command } from '../spec/types.js';
import { formatSeconds, plural } from '../report/wording.js';

/** The options of a process, checked. */
export interface ProcessPlan {
  readonly command: Command;
  readonly options: SpawnOptions;
  readonly listen: readonly Listener[] | undefined;
  readonly readiness: Readiness;
  readonly killSignal: number | undefined;
  readonly watchdog: number | undefined;
  readonly health: { readonly probe: ProbePlan; readonly failures: number } | undefined;
}

/** One run of a process, with the channels and probes through which it shows that it is ready and well. */
export class ProcessRun implements Run {
  readonly ended: Promise<void>;
  readonly pid: number;

  readonly #process: Subprocess;
  readonly #env: SpawnOptions['env'];
  #notify: NotifySocket | undefined;
  #channel: LineChannel | undefined;
  #watchdog: Alarm | undefined;
  #probing: Promise<void> | undefined;
  #ready = false;
  #closed = false;

  constructor(
    private readonly plan: ProcessPlan,
    private readonly host: Host,
  ) {
    const { instance } = host;
    this.#env = { ...plan.options.env, ...(instance && { EVISOR_INSTANCE: String(instance) }) };
    try {
      this.#process = this.#spawn();
    } catch (error) {
      this.#close();
      throw error;
    }
    this.pid = this.#process.pid;
    this.#process.on('stdout', (line) => this.#output('stdout', line));
    this.#process.on('stderr', (line) => this.#output('stderr', line));
    this.ended = this.#outcome();

    const { readiness } = plan;
    if (readiness.by === 'probe') this.#probing = this.#probe(readiness.probe);
    else if (!readiness.awaits) this.#startChecks();
  }

  stop(): void {
    this.#watchdog?.stop();
    // The supervisor keeps the time, and calls kill().
    void this.#process.stop({ killSignal: this.plan.killSignal, timeout: Infinity });
  }

  kill(): void {
    this.#watchdog?.stop();
    this.#process.kill('SIGKILL', { expected: true });
  }

  #spawn(): Subprocess {
    const { command, options, listen = [], readiness, watchdog } = this.plan;
    const { commons, path } = this.host;
    const env = { ...this.#env };
    const fds = [...listen.map((listener) => commons.sockets.hold(path, listener)), ...(options.fds ?? [])];
    if (listen.length > 0) {
      env.LISTEN_FDS = String(listen.length);
      env.LISTEN_FDNAMES = listen.map(({ name }) => name).join(':');
    }
    if (watchdog) env.WATCHDOG_USEC = String(Math.ceil(watchdog * 1e6));
    if (watchdog || readiness.by === 'notify') {
      this.#notify = new NotifySocket(options.uid ?? process.getuid!(), (field) => this.#notified(field));
      env.NOTIFY_SOCKET = this.#notify.address;
    }

    let filler: number | undefined;
    try {
      if (readiness.by === 'ipc') {
        this.#channel = new LineChannel('socket', (line) => line === '"ready"' && this.#becomeReady());
        env.NODE_CHANNEL_FD = String(3 + fds.length);
        env.NODE_CHANNEL_SERIALIZATION_MODE = 'json';
      } else if (readiness.by === 'fd') {
        this.#channel = new LineChannel('pipe', () => this.#becomeReady());
        while (3 + fds.length < readiness.fd) fds.push((filler ??= openSync('/dev/null', 'r+')));
      }
      if (this.#channel) fds.push(this.#channel.childFd);
      const pidEnv = listen.length > 0 ? 'LISTEN_PID' : undefined;
      const [file, ...args] = toArgv(command, env);
      return spawn(file, args, { ...options, env, fds, pidEnv });
    } finally {
      if (filler !== undefined) closeSync(filler);
      if (this.#channel) closeFd(this.#channel.childFd);
    }
  }

  async #outcome(): Promise<void> {
    const { code, signal, expected } = await this.#process.exited;
    const { host } = this;
    host.exitStatus = { code, signal };
    // What it said with its last breath came before its end.
    this.#notify?.read();
    this.#channel?.read();
    this.#close();
    if (this.#probing) {
      host.source.stop();
      await this.#probing;
    }

    // A crash is a crash even if a stop was under way. Shells and the JVM report a signal as 128 plus its number.
    const asked = this.plan.killSignal ?? SIGTERM;
    const obeyed = signal === signalName(asked) || code === 128 + asked || (host.forced && signal === 'SIGKILL');
    if (code !== 0 && !(expected && obeyed)) throw new ExitError(code, signal);
  }

  #close(): void {
    this.#closed = true;
    this.#watchdog?.stop();
    this.#notify?.close();
    this.#channel?.close();
  }

  #output(stream: 'stdout' | 'stderr', line: string): void {
    const { readiness } = this.plan;
    this.host.emit('output', { stream, line });
    if (!this.#ready && readiness.by === 'line' && readiness.matches(line)) this.#becomeReady();
  }

  #notified(field: string): void {
    if (field === 'READY=1' && this.plan.readiness.by === 'notify') this.#becomeReady();
    else if (field === 'WATCHDOG=1' && this.#watchdog) this.#windWatchdog();
    else if (field === 'WATCHDOG=trigger') this.host.fail(new UnresponsiveError('watchdog', 'set off its watchdog'));
  }

  #becomeReady(): void {
    if (this.#ready || this.#closed) return;
    this.#ready = true;
    this.#startChecks();
    this.host.ready();
  }

  #startChecks(): void {
    const { health } = this.plan;
    this.#windWatchdog();
    if (!health) return;
    const { probe, failures } = health;
    this.#probing = this.#prober().monitor(probe, (error, count) => {
      this.host.emit('unhealthy', { error, count, max: failures });
      if (count < failures) return;
      this.host.fail(new UnresponsiveError('health', `failed ${plural(count, 'health check')} in a row`));
    });
  }

  #windWatchdog(): void {
    const { watchdog } = this.plan;
    this.#watchdog?.stop();
    if (!watchdog || this.host.state === 'stopping') return;
    const alarm = (this.#watchdog = this.host.commons.clock.after(watchdog, () => {
      // If it was this process that stalled, the message is waiting.
      this.#notify?.read();
      if (this.#watchdog !== alarm) return;
      this.host.fail(new UnresponsiveError('watchdog', `sent no WATCHDOG=1 for ${formatSeconds(watchdog)}`));
    }));
  }

  async #probe(probe: ProbePlan): Promise<void> {
    if (await this.#prober().untilPassing(probe)) this.#becomeReady();
  }

  #prober(): Prober {
    const { cwd, uid, gid } = this.plan.options;
    return new Prober(this.host.commons.clock, this.host.source.signal, { cwd, uid, gid, env: this.#env });
  }
}
