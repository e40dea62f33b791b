import { type Signal, signalName, SIGTERM } from '../../loop/index.js';
import { type Keep, type SavedSubprocess, spawn, Subprocess } from '../../process/index.js';
import { closeFd } from '../../watchers/index.js';
import { ExitError } from '../report/errors.js';
import { toArgv } from '../services/command.js';
import type { Terminal } from '../spec/run.js';
import type { BuiltInRun, Host } from './host.js';
import type { Basics, Core, Launch, Part } from './process/feature.js';
import { attachTo } from './process/terminal.js';

/** The options of a process, checked. */
export interface ProcessPlan extends Basics {
  /** What makes each part of a run, by the name of its feature. */
  readonly parts: ReadonlyMap<string, (run: Core) => Part>;
}

/** A run as the next program of this process gets it. */
export interface SavedRun {
  readonly process: SavedSubprocess;
  readonly env: Core['env'];
  readonly isReady: boolean;
  readonly isStopping: boolean;
  /** By the name of the feature, each with the descriptors that it keeps. */
  readonly parts: Record<string, { readonly state: unknown; readonly fds: number[] } | undefined>;
}

/** One run of a process. It starts and stops the process, and tells its parts, which do all the rest. */
export class ProcessRun implements BuiltInRun, Core {
  readonly ended: Promise<void>;
  readonly pid: number;
  readonly env: Core['env'];
  readonly process: Subprocess;
  isReady = false;

  readonly #parts: Part[];
  /** The descriptors of saved parts that this spec, or this version, does not have. The process may still use them. */
  readonly #unclaimed: SavedRun['parts'] = {};
  #isStopping = false;
  #closed = false;

  constructor(
    private readonly plan: ProcessPlan,
    readonly host: Host,
    saved?: SavedRun,
  ) {
    const { instance } = host;
    this.env = { ...plan.options.env, ...(instance && { EVISOR_INSTANCE: String(instance) }), ...saved?.env };
    this.#parts = Array.from(plan.parts.values(), (make) => make(this));
    try {
      this.process = saved ? this.#resume(saved) : this.#spawn();
    } catch (error) {
      void this.#close();
      throw error;
    }
    this.pid = this.process.pid;
    this.ended = this.#outcome();
    this.isReady = saved?.isReady ?? false;
    for (const part of this.#parts) part.started?.();
    if (saved ? saved.isReady : !plan.readiness.awaits && !this.awaits) this.#beginService();
    if (saved?.isStopping) this.stop();
  }

  get awaits(): string | undefined {
    return this.#parts.find((part) => part.awaits)?.awaits;
  }

  get obstacle(): string | undefined {
    return this.#parts.find((part) => part.obstacle)?.obstacle;
  }

  get statusText(): string | undefined {
    return this.#parts.find((part) => part.statusText)?.statusText;
  }

  get proven(): boolean | undefined {
    return this.#parts.find((part) => part.proven)?.proven;
  }

  part<T extends Part>(type: abstract new (...args: never) => T): T | undefined {
    return this.#parts.find((part) => part instanceof type) as T | undefined;
  }

  becomeReady(): void {
    if (this.isReady || this.#closed) return;
    this.#beginService();
    this.host.ready();
  }

  catchUp(): void {
    if (!this.#closed) for (const part of this.#parts) part.catchUp?.();
  }

  stop(): void {
    if (this.#closed) return;
    this.#isStopping = true;
    const ask = (): void => this.#ask();
    const waits = this.#parts.flatMap((part) => part.stopping?.() ?? []);
    if (waits.length > 0) void Promise.all(waits).then(ask);
    else ask();
  }

  kill(): void {
    if (!this.#closed) for (const part of this.#parts) part.killing?.();
    this.process.kill('SIGKILL', { expected: true });
  }

  signal(signal: Signal): boolean {
    return this.process.kill(signal, { target: 'leader' });
  }

  attach(): Terminal | undefined {
    const { pty } = this.plan.options;
    return pty ? attachTo(this.process, pty) : undefined;
  }

  save(keep: Keep): SavedRun {
    const parts: SavedRun['parts'] = {};
    const { env, isReady } = this;
    const saved = { process: this.process._save(keep), env, isReady, isStopping: this.#isStopping, parts };
    if (this.#closed) return saved;
    for (const [name, part] of Object.entries(this.#unclaimed)) parts[name] = { ...part!, fds: part!.fds.map(keep) };
    [...this.plan.parts.keys()].forEach((name, index) => {
      const fds: number[] = [];
      const state = this.#parts[index].save?.((fd) => (fds.push(fd), keep(fd)));
      if (state !== undefined) parts[name] = { state, fds };
    });
    return saved;
  }

  #resume(saved: SavedRun): Subprocess {
    Object.assign(this.#unclaimed, saved.parts);
    [...this.plan.parts.keys()].forEach((name, index) => {
      const [part, its] = [this.#parts[index], saved.parts[name]];
      if (!part.resume || !its) return;
      delete this.#unclaimed[name];
      part.resume(its.state as never);
    });
    return new Subprocess('', [], { quit: this.plan.options.quit, lines: false }, saved.process);
  }

  #spawn(): Subprocess {
    const { command, options } = this.plan;
    const launch: Launch = { options: { ...options }, env: {}, fds: [...(options.fds ?? [])], afterwards: [] };
    try {
      for (const part of this.#parts) part.prepare?.(launch);
      const env = { ...this.env, ...launch.env };
      const [file, ...args] = toArgv(command, env);
      return spawn(file, args, { ...launch.options, env, fds: launch.fds });
    } finally {
      for (const action of launch.afterwards) action();
    }
  }

  #ask(): void {
    if (this.#closed) return;
    // A process that has been stopped would not hear.
    if (this.#parts.some((part) => part.ask?.())) this.process.kill('SIGCONT', { expected: true });
    // The supervisor keeps the time, and calls kill().
    else void this.process.stop({ killSignal: this.plan.killSignal, target: this.plan.target, timeout: Infinity });
  }

  #beginService(): void {
    this.isReady = true;
    for (const part of this.#parts) part.ready?.();
  }

  async #outcome(): Promise<void> {
    const { code, signal, expected } = await this.process.exited;
    const { host } = this;
    host.exitStatus = { code, signal };
    // What it said with its last breath came before its end.
    this.catchUp();
    const closing = this.#close();
    if (closing) await closing;

    // A crash is a crash even if a stop was under way. Shells and the JVM report a signal as 128 plus its number.
    const asked = this.plan.killSignal ?? SIGTERM;
    const obeyed = signal === signalName(asked) || code === 128 + asked || (host.forced && signal === 'SIGKILL');
    const isNormal = code !== null && this.plan.exitCodes.includes(code);
    if (isNormal || (expected && (obeyed || code === 0))) return;
    const error = new ExitError(code, signal);
    const hint = this.#parts.find((part) => part.hint)?.hint;
    throw hint ? Object.assign(error, { message: `${error.message} (${hint})` }) : error;
  }

  #close(): Promise<unknown> | undefined {
    this.#closed = true;
    for (const part of Object.values(this.#unclaimed)) part?.fds.forEach((fd) => closeFd(fd));
    const waits = this.#parts.flatMap((part) => part.close?.() ?? []);
    return waits.length > 0 ? Promise.all(waits) : undefined;
  }
}
