import { EventEmitter } from 'node:events';
import { addon } from '../loop/addon.js';
import { forkHandlers } from '../loop/after-fork.js';
import {
  checkBoolean,
  checkChoice,
  checkCString,
  checkList,
  checkOptions,
  toPath,
  wrongType,
} from '../loop/arguments.js';
import { toSeconds, type Duration } from '../loop/duration.js';
import { stateError, systemError, type SystemError } from '../loop/errors.js';
import { engineOf, loop as defaultLoop } from '../loop/loop.js';
import { SIGKILL, SIGTERM, toSignalNumber, type Signal } from '../loop/signal-names.js';
import { onAbort } from '../watchers/abort.js';
import { child, ChildWatcher } from '../watchers/child.js';
import type { WatcherOptions } from '../watchers/options.js';
import { spawned } from '../watchers/reaper.js';
import { timer, type TimerWatcher } from '../watchers/timer.js';
import type { Exit } from '../watchers/wait-status.js';
import { Input } from './input.js';
import { LineSplitter } from './lines.js';
import { checkSpawnOptions, toTerminalSize, type SpawnOptions } from './options.js';
import { Reader } from './reader.js';
import type { Keep, SavedSubprocess } from './saved.js';
import { start } from './start.js';
import { Remains } from './sweep.js';

/** How a subprocess ended. */
export interface SubprocessExit extends Exit {
  /** Whether the end had been asked for. */
  expected: boolean;
}

/** The events of a subprocess, with their arguments. */
export interface SubprocessEvents<Output = string> {
  /** A line without its newline, or a Buffer under `lines: false`. */
  stdout: [output: Output];
  /** The same, of stderr. */
  stderr: [output: Output];
  /** There is room again, after `write()` returned false. */
  drain: [];
  /** A read or a write has failed. With no listener, nothing is thrown. */
  error: [error: SystemError];
  /** It ended with status 0, or because it was asked to. No output follows. */
  done: [exit: SubprocessExit];
  /** It ended in any other way. No output follows. */
  died: [exit: SubprocessExit];
}

/** Who gets a signal: the whole process group, or only the process that was started. */
export type SignalTarget = 'group' | 'leader';

/** How to signal a subprocess. */
export interface KillOptions {
  /** Whether an end that follows counts as asked for. The default is false. */
  expected?: boolean | undefined;
  /** The default is `'group'`. */
  target?: SignalTarget | undefined;
}

/** How to stop a subprocess. */
export interface StopOptions {
  /** Sent if there is no quit line. The default is SIGTERM. */
  killSignal?: Signal | undefined;
  /** How long the group has before SIGKILL. The default is 5 seconds. */
  timeout?: Duration | undefined;
  /** `'leader'` asks that process alone, and the rest of its group once it has ended. The default is `'group'`. */
  target?: SignalTarget | undefined;
}

const STOP_OPTIONS = ['killSignal', 'timeout', 'target'];

/** Starts a program, without a shell. A failure to start is thrown at once. */
export function spawn(
  file: string,
  args: readonly string[],
  options: SpawnOptions & { lines: false },
): Subprocess<Buffer>;
/** Starts a program, without a shell. A failure to start is thrown at once. */
export function spawn(file: string, args?: readonly string[], options?: SpawnOptions): Subprocess;
export function spawn(file: string, args?: readonly string[], options?: SpawnOptions): Subprocess<never> {
  return new Subprocess(file, args, options);
}

/** A running program, in a session of its own. Neither it nor its process group outlives this process. */
export class Subprocess<Output = string> extends EventEmitter<SubprocessEvents<Output>> {
  /** Its process id, which is also that of its group and its session. */
  readonly pid: number;
  /** Settles after `done` or `died`, and never rejects. */
  readonly exited: Promise<SubprocessExit>;

  readonly #quitLine: string | undefined;
  readonly #watching: WatcherOptions;
  readonly #input: Input | undefined;
  readonly #readers = new Map<'stdout' | 'stderr', Reader>();
  readonly #remains: Remains | undefined;
  readonly #cleanups: (() => void)[] = [];
  #terminal: number;
  #reaper: ChildWatcher;
  #deadline: TimerWatcher | undefined;
  #anchor: TimerWatcher | undefined;
  #sweepSignal = SIGKILL;
  #stopTarget: SignalTarget = 'group';
  #exit: Exit | undefined;
  #expected = false;
  #forced = false;
  #state: 'running' | 'sweeping' | 'draining' | 'ended' = 'running';
  #resolve!: (exit: SubprocessExit) => void;

  /** The same as {@link spawn}. */
  constructor(file: string, args?: readonly string[], options?: SpawnOptions);
  /** @internal Takes over a child that the last program of this process saved. */
  constructor(file: string, args: readonly string[], options: SpawnOptions, saved: SavedSubprocess);
  constructor(file: string, args: readonly string[] = [], options: SpawnOptions = {}, saved?: SavedSubprocess) {
    super();
    const program = saved ? file : toPath(file, 'file');
    const words = checkList(args, 'args', checkCString);
    const { loop = defaultLoop, onError, signal, keepalive } = checkSpawnOptions(options, 'options');
    signal?.throwIfAborted();
    const engine = engineOf(loop, 'loop');
    engine.open();

    const { pid, tether, terminal, ends } = saved ?? start(program, words, options);
    this.pid = pid;
    this.exited = new Promise((resolve) => (this.#resolve = resolve));
    this.#quitLine = options.quit;
    this.#terminal = terminal;
    this.#watching = { loop, onError, keepalive: false };
    this.#remains = tether && new Remains(pid, tether.lifeline, tether.mark, this.#watching);
    this.#reaper = new ChildWatcher(pid, () => this.#onReaped(), { loop, onError, keepalive });
    if (!saved?.exit) this.#watch(ends);
    const [stdin, stdout, stderr] = ends;
    if (stdin >= 0) this.#input = this.#openInput(stdin);
    if (stdout >= 0 || saved?.stdout) this.#readers.set('stdout', this.#openReader(stdout, 'stdout', options));
    if (stderr >= 0 || saved?.stderr) this.#readers.set('stderr', this.#openReader(stderr, 'stderr', options));
    if (saved) this.#restore(saved);

    if (signal) this.#cleanups.push(onAbort(signal, () => void this.stop()));
    this.#register(forkHandlers, () => this.#disown());
    if (!engine.driven) this.#register(engine.closeHandlers, () => this.#onLoopClose());
  }

  /**
   * Writes to its stdin. An array is lines, and each gets a newline. False asks for a wait until `drain`; nothing is
   * lost by going on, but memory grows.
   */
  write(data: string | Uint8Array | readonly string[]): boolean {
    if (Array.isArray(data)) return this.write(checkList(data, 'data', toLine).join(''));
    if (typeof data === 'string') return this.#stdin().write(Buffer.from(data));
    if (!(data instanceof Uint8Array)) throw wrongType('data', 'a string, a Uint8Array or an array of lines', data);
    return this.#stdin().write(data);
  }

  /** Writes the text and a newline. */
  writeLine(text: string): boolean {
    return this.write(toLine(text, 'text'));
  }

  /** Closes its stdin, once all has been written. */
  closeStdin(): void {
    this.#input?.end();
  }

  /** Holds back its output, and with it `done` or `died`. The child blocks once the pipe is full. */
  pause(): void {
    if (!this.#forced) for (const reader of this.#readers.values()) reader.pause();
  }

  /** Undoes `pause()`. */
  resume(): void {
    for (const reader of this.#readers.values()) reader.resume();
  }

  /** Changes the size of its terminal. */
  resize(columns: number, rows: number): void {
    const size = toTerminalSize({ columns, rows }, 'size');
    if (this.#terminal >= 0) addon.resizePty(this.#terminal, ...size);
    else if (this.#state !== 'ended') throw stateError('ERR_NO_TERMINAL', 'resize() needs the option pty');
  }

  /** Whether it keeps this process from ending. */
  get keepalive(): boolean {
    return this.#reaper.keepalive;
  }

  set keepalive(keepalive: boolean) {
    this.#reaper.keepalive = keepalive;
    if (this.#anchor) this.#anchor.keepalive = keepalive;
  }

  /** Sets `keepalive`. */
  ref(): this {
    this.keepalive = true;
    return this;
  }

  /** Clears `keepalive`. When this process ends, the child is killed unless it is detached. */
  unref(): this {
    this.keepalive = false;
    return this;
  }

  /** Asks it to end: writes the quit line and closes stdin or, with no line or no open stdin, sends SIGTERM. */
  quit(command: string | undefined = this.#quitLine): void {
    this.#ask(command === undefined ? undefined : checkCString(command, 'command'), SIGTERM);
  }

  /** Sends a signal to its whole process group, or to it alone. Returns false, having sent nothing, once it has been reaped. */
  kill(signal: Signal = SIGTERM, options: KillOptions = {}): boolean {
    const signum = toSignalNumber(signal, 'signal');
    const { expected = false, target = 'group' } = checkOptions(options, 'options', ['expected', 'target']);
    checkBoolean(expected, 'expected');
    const toGroup = checkSignalTarget(target, 'target') === 'group';
    if (signum === SIGKILL && toGroup) {
      this.#sweepSignal = SIGKILL;
      this.#remains?.kill();
    }
    if (!this.#reaper.active) return false;
    this.#expected ||= expected;
    const result = addon.kill(toGroup ? -this.pid : this.pid, signum);
    if (result < 0) this.#fail(result, 'kill', `cannot signal process ${this.pid}`);
    return result === 0;
  }

  /** Asks it to end, as `quit()` does, and kills its group if any of it is left after the timeout. */
  stop(options: StopOptions = {}): Promise<SubprocessExit> {
    const { killSignal = SIGTERM, timeout = 5, target = 'group' } = checkOptions(options, 'options', STOP_OPTIONS);
    checkSignalTarget(target, 'target');
    const signum = toSignalNumber(killSignal, 'killSignal');
    const seconds = toSeconds(timeout, 'timeout');
    if (this.#state === 'ended') return this.exited;
    const first = this.#deadline === undefined;
    if (!this.#deadline || seconds < this.#deadline.remaining) this.#setDeadline(seconds);
    // A child that is blocked on a full pipe could not finish.
    this.resume();
    if (seconds === 0) this.#force();
    else if (first && this.#reaper.active) {
      this.#stopTarget = target;
      this.#ask(this.#quitLine, (this.#sweepSignal = signum));
    }
    return this.exited;
  }

  /** The same as `stop()`, for `await using`. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  /** @internal Changes nothing. */
  _save(keep: Keep): SavedSubprocess {
    const [stdout, stderr] = [this.#readers.get('stdout'), this.#readers.get('stderr')];
    const ifOpen = (fd = -1): number => (fd < 0 ? -1 : keep(fd));
    const left = this.#deadline?.active ? this.#deadline.remaining : Infinity;
    return {
      pid: this.pid,
      tether: this.#state === 'running' || this.#state === 'sweeping' ? this.#remains?.save(keep) : undefined,
      terminal: ifOpen(this.#terminal),
      ends: [this.#input?.fd, stdout?.fd, stderr?.fd].map(ifOpen),
      stdin: this.#input?.save(),
      stdout: stdout?.save(),
      stderr: stderr?.save(),
      exit: this.#exit ?? this.#reaper.exit ?? undefined,
      expected: this.#expected,
      forced: this.#forced,
      sweepSignal: this.#sweepSignal,
      stop: this.#deadline && { target: this.#stopTarget, left: left === Infinity ? null : left },
    };
  }

  #restore(saved: SavedSubprocess): void {
    const { pid, tether, terminal, ends, stop } = saved;
    const fds = [...(tether?.lifeline ?? []), terminal, ...ends].filter((fd) => fd >= 0);
    addon.adoptChild(pid, tether !== undefined && !saved.exit, new Int32Array(fds));
    ({ exit: this.#exit, expected: this.#expected, forced: this.#forced, sweepSignal: this.#sweepSignal } = saved);
    this.#stopTarget = stop?.target ?? 'group';
    if (stop) this.#setDeadline(Math.max(0, stop.left ?? Infinity));
    if (saved.stdin) this.#input?.restore(saved.stdin);
    for (const [stream, reader] of this.#readers) if (saved[stream]) reader.restore(saved[stream]);
    if (saved.exit) timer(0, 0, () => this.#onReaped(), { ...this.#watching, keepalive: true });
  }

  #watch(ends: number[]): void {
    spawned.add(this.pid);
    try {
      this.#reaper.start();
    } catch (error) {
      this.#remains?.abandon();
      for (const fd of [...ends, this.#terminal]) if (fd >= 0) addon.close(fd);
      addon.killAndReap(this.pid);
      spawned.delete(this.pid);
      throw error;
    }
  }

  #ask(line: string | undefined, signum: number): void {
    if (!this.#reaper.active) return;
    this.#expected = true;
    const input = this.#input;
    if (line !== undefined && input?.open) this.writeLine(line);
    // The write may have found that the child has closed its stdin.
    if (line !== undefined && input?.open) input.end();
    else this.kill(signum, { target: this.#stopTarget });
    // A process that has been stopped would not hear.
    this.kill('SIGCONT');
  }

  #force(): void {
    this.resume();
    this.#forced = true;
    this.kill(SIGKILL, { expected: true });
  }

  #onReaped(): void {
    if (this.#state === 'ended') return;
    this.#state = 'sweeping';
    this.#exit ??= this.#reaper.exit ?? { code: null, signal: null };
    // Until the end is told, this keeps the loop going in the reaper's place.
    this.#anchor = timer(Infinity, 0, null, { ...this.#watching, keepalive: this.keepalive });
    if (this.#stopTarget === 'leader') this.#askTheRest();
    if (this.#remains) this.#remains.sweep(this.#sweepSignal, () => this.#onSwept());
    else this.#onSwept();
  }

  #askTheRest(): void {
    this.#stopTarget = 'group';
    // A group keeps its number from being used again for as long as it has a member.
    if (this.#remains) addon.kill(-this.pid, this.#sweepSignal);
  }

  #onSwept(): void {
    this.#state = 'draining';
    this.#input?.finish();
    for (const reader of this.#readers.values()) reader.finish();
    this.#finish();
  }

  #finish(): void {
    if (this.#state !== 'draining' || [...this.#readers.values()].some((reader) => !reader.done)) return;
    this.#state = 'ended';
    this.#release();
    const exit = { ...this.#exit!, expected: this.#expected };
    this.#tell(exit.code === 0 || exit.expected ? 'done' : 'died', exit);
    this.#resolve(exit);
  }

  /** Its loop can serve it no longer, so the default loop sees it out. */
  #onLoopClose(): void {
    this.#watching.loop = defaultLoop;
    this.#input?.abandon();
    for (const reader of this.#readers.values()) reader.abandon();
    const options = { ...this.#watching, keepalive: this.keepalive };
    if (this.#reaper.active) this.#reaper = child(this.pid, () => this.#onReaped(), options);
    else timer(0, 0, () => this.#onReaped(), options);
    if (this.#deadline?.active) this.#setDeadline(this.#deadline.remaining);
    if (this.#remains) this.#force();
  }

  #setDeadline(seconds: number): void {
    this.#deadline?.stop();
    this.#deadline = timer(seconds, 0, () => this.#force(), { ...this.#watching, keepalive: true });
  }

  /** In a forked child, this object speaks of someone else's process. */
  #disown(): void {
    spawned.delete(this.pid);
    this.#state = 'ended';
    this.#release();
  }

  #release(): void {
    this.#deadline?.stop();
    this.#anchor?.stop();
    this.#input?.abandon();
    this.#remains?.abandon();
    for (const reader of this.#readers.values()) reader.abandon();
    if (this.#terminal >= 0) addon.close(this.#terminal);
    this.#terminal = -1;
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
  }

  #register(handlers: Set<() => void>, handler: () => void): void {
    handlers.add(handler);
    this.#cleanups.push(() => handlers.delete(handler));
  }

  #stdin(): Input {
    if (this.#input) return this.#input;
    throw stateError('ERR_NO_STDIN', `cannot write to process ${this.pid}, whose stdin is not 'pipe'`);
  }

  #openInput(fd: number): Input {
    const listener = {
      drained: () => this.#tell('drain'),
      failed: (result: number) => this.#fail(result, 'write', `cannot write to the stdin of process ${this.pid}`),
    };
    return new Input(fd, this.#terminal >= 0, listener, this.#watching);
  }

  #openReader(fd: number, stream: 'stdout' | 'stderr', { lines = true, maxLineLength }: SpawnOptions): Reader {
    const sink = {
      wanted: () => this.listenerCount(stream) > 0,
      deliver: (item: string | Buffer) => this.#tell(stream, item),
      failed: (result: number) => this.#fail(result, 'read', `cannot read the ${stream} of process ${this.pid}`),
      ended: () => this.#finish(),
    };
    return new Reader(fd, lines ? new LineSplitter(maxLineLength) : undefined, sink, this.#watching);
  }

  #fail(result: number, syscall: string, subject: string): void {
    if (this.listenerCount('error') > 0) this.#tell('error', systemError(result, syscall, subject));
  }

  /** A listener that throws must cost no other line, nor the news of the exit. */
  #tell(event: keyof SubprocessEvents, argument?: unknown): void {
    try {
      (this as EventEmitter).emit(event, argument);
    } catch (error) {
      this.#reaper._engine.report(error, this.#reaper);
    }
  }
}

/** @internal */
export function checkSignalTarget(value: unknown, name: string): SignalTarget {
  return checkChoice(value, name, ['group', 'leader']);
}

function toLine(text: unknown, name: string): string {
  if (typeof text !== 'string') throw wrongType(name, 'a string', text);
  return `${text}\n`;
}
