// This side of native/heart/. link.c there has the messages.
import { closeSync, writeFileSync } from 'node:fs';
import { addon } from '../loop/addon.js';
import { forkHandlers } from '../loop/after-fork.js';
import { checkInteger, checkList, checkOptions, outOfRange } from '../loop/arguments.js';
import { READ } from '../loop/constants.js';
import { type Duration, toSeconds } from '../loop/duration.js';
import { errorCode } from '../loop/errors.js';
import { type Descriptor, toDescriptor } from '../watchers/descriptors.js';
import { io, type IoWatcher } from '../watchers/io.js';
import {
  checkMainThread,
  commandOf,
  exec,
  type Program,
  PROGRAM_OPTIONS,
  readMemoryFile,
  takeVariable,
  terminated,
} from './exec.js';
import { reapOrphans } from './orphans.js';
import { estate, isProof, raise } from './succession.js';

const VARIABLE = 'EVISOR_HEART';
const PING = 0;
const Message = { answer: 'A', ending: 'E', crashing: 'C', memory: 'M', notice: 'N' };
// As a shell tells of a SIGKILL.
const KILLED = 137;
// A year is as good as for ever, and fits in the heart's numbers.
const LONGEST = 365 * 86400;

/** The options of {@link withHeart}. */
export interface HeartOptions {
  /** How long the program may leave the heart without an answer before it is killed. Default: 60 seconds. */
  timeout?: Duration | undefined;
  /** After more than `max` restarts `within` that time, the heart exits with 1. Default: 10 in 60 seconds. */
  limit?: { max?: number | undefined; within?: Duration | undefined } | undefined;
  /** Inherited descriptors that the first start keeps. Those of `LISTEN_FDS` are kept for every start. */
  fds?: readonly Descriptor[] | undefined;
}

/** The process that stands above this one. */
export interface Heart {
  /** The heart's pid, which is the one that the user started. */
  readonly pid: number;
  /** How often it has started the program again. */
  readonly restarts: number;
  /** What happened to the last process, such as `'was killed by signal 9'`. Undefined at the first start. */
  readonly cause: string | undefined;
  /** What an earlier process last gave to `remember()`. Undefined after a hand-over. */
  readonly memory: unknown;
  /** Has the heart keep a JSON value for the next start, in memory only, and run `program` then if there is one. */
  remember(value: unknown, program?: Program): void;
  /** Says that the end to come is deliberate, however it comes: the heart passes it on. */
  expectEnd(): void;
  /** Says that the end to come is a failure, even if it is a plain exit: the heart starts the program again. */
  expectCrash(): void;
}

let link: Link | undefined;

/**
 * Puts this program under a heart, which starts it again if it dies or stops answering. Whichever of the two is killed,
 * the other leaves no descendant.
 *
 * Call it before anything else. This process becomes the heart and runs the same command line as its child, and only
 * there does the call return.
 */
export function withHeart(options: HeartOptions = {}): Heart {
  checkMainThread('withHeart()');
  const { timeout = 60, limit = {}, fds = [] } = checkOptions(options, 'options', ['timeout', 'limit', 'fds']);
  const { max = 10, within = 60 } = checkOptions(limit, 'options.limit', ['max', 'within']);
  const settings = [
    toMilliseconds(timeout, 'options.timeout'),
    checkInteger(max, 'options.limit.max', 0, 1e6),
    toMilliseconds(within, 'options.limit.within'),
  ];
  const first = checkList(fds, 'options.fds', toDescriptor).filter((fd) => fd > 2);
  const heart = currentHeart() ?? (isProof() ? new Link([]) : undefined);
  if (heart) return heart;
  const command = [addon.heartPath(), ...settings.map(String), first.join(), ...commandOf({}, '')];
  return exec(command, process.env, [...first, ...activatedSockets()], true);
}

/** @internal The heart above this process, if there is one. From now on it gets its answers. */
export function currentHeart(): Link | undefined {
  const words = takeVariable(VARIABLE);
  return (link ??= words && new Link(words));
}

/** @internal */
export class Link implements Heart {
  readonly pid: number;
  readonly restarts: number;
  readonly cause: string | undefined;
  readonly memory: unknown;
  #watcher: IoWatcher | undefined;
  #hasTold = false;

  /** With no words it is joined to nothing, for a process that only proves itself. */
  constructor([pid = '0', fd = '-1', memory = '-1', restarts = '0', ...cause]: string[]) {
    this.pid = Number(pid);
    this.restarts = Number(restarts);
    this.cause = cause.join(' ') || undefined;
    if (Number(memory) >= 0) {
      this.memory = JSON.parse(readMemoryFile(Number(memory)));
      closeSync(Number(memory));
    }
    if (Number(fd) < 0) return;
    addon.closeOnExec(Number(fd));
    this.#watcher = io(Number(fd), READ, ({ fd }) => this.#read(fd), { keepalive: false });
    reapOrphans();
    const result = addon.startWidow(Number(fd), KILLED);
    if (result < 0) {
      process.emitWarning(
        `cannot start a thread (${errorCode(result)}), so a program that is stuck will outlive its heart`,
      );
    }
    // A program that ends before it has taken over did not mean to.
    process.on('exit', () => this.#hasTold || (estate() ? this.expectCrash() : this.expectEnd()));
    process.on('uncaughtExceptionMonitor', () => {
      const isHandled = process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback();
      if (!isHandled && !this.#hasTold) this.expectCrash();
    });
    forkHandlers.add(() => {
      if (this.#watcher) addon.close(this.#watcher.stop().fd);
      link = this.#watcher = undefined;
    });
  }

  remember(value: unknown, program?: Program): void {
    const command = program ? commandOf(checkOptions(program, 'program', PROGRAM_OPTIONS), 'program') : [];
    this.#send(Message.memory, terminated([JSON.stringify(value) ?? 'null', ...command]));
  }

  expectEnd(): void {
    this.#hasTold = true;
    this.#send(Message.ending);
  }

  expectCrash(): void {
    this.#hasTold = true;
    this.#send(Message.crashing);
  }

  /** Has the heart pass a message on to the service manager. False if there is no heart to do so. */
  notify(state: string): boolean {
    this.#send(Message.notice, state);
    return this.#watcher !== undefined;
  }

  /** The variable by which the next program of this process finds the heart. */
  save(keep: (fd: number) => number): Record<string, string> {
    const words = [process.pid, this.pid, keep(this.#watcher!.fd), -1, this.restarts, this.cause ?? ''];
    return { [VARIABLE]: words.join(' ') };
  }

  #read(fd: number): void {
    const bytes = new Uint8Array(64);
    const size = addon.read(fd, bytes);
    if (size <= 0) {
      // The pid that the user knows has been killed, and that means all of it.
      addon.killDescendants();
      process.exit(KILLED);
    }
    for (const byte of bytes.subarray(0, size)) {
      if (byte === PING) this.#send(Message.answer);
      else raise(byte);
    }
  }

  #send(letter: string, text = ''): void {
    const message = Buffer.from(`${letter}size${text}`);
    message.writeUInt32LE(message.length - 5, 1);
    try {
      // The socket blocks, so that the heart has all of it before anything else can happen.
      if (this.#watcher) writeFileSync(this.#watcher.fd, message);
    } catch {
      // The heart has gone, which the next read finds.
    }
  }
}

function toMilliseconds(duration: Duration, name: string): number {
  const seconds = toSeconds(duration, name);
  if (!(seconds > 0)) throw outOfRange(name, 'more than 0', duration);
  return Math.ceil(Math.min(seconds, LONGEST) * 1000);
}

function activatedSockets(): number[] {
  const { LISTEN_PID, LISTEN_FDS } = process.env;
  const count = Number(LISTEN_PID) === process.pid ? Math.min(Number(LISTEN_FDS), 65536) : 0;
  return Array.from({ length: count }, (_, index) => 3 + index);
}
