import { addon } from './addon.js';
import { checkChoice, checkFunction, checkInteger, checkOptions, outOfRange, wrongType } from './arguments.js';
import { READ, WRITE } from './constants.js';
import { Engine, type Backend, type RunMode } from './engine.js';
import type { Entry } from './entry.js';
import { stateError } from './errors.js';
import { deliverSignal } from './signal-hub.js';
import { toSignalNumber, type Signal } from './signal-names.js';

/** A loop holds entries, and knows no more of them. The layer that defines `Watcher` names it here, as `watcher`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface LoopTypes {}
type Watcher = LoopTypes extends { watcher: infer Named } ? Named : Entry;

/** Options for a private loop. */
export interface LoopOptions {
  /** By default, what `LIBEV_FLAGS` asks for, or else `'epoll'`. */
  backend?: Backend | undefined;
}

/** Told of an error that a watcher's callback has thrown. */
export type ErrorHandler = (error: unknown, watcher: Watcher) => unknown;

export const defaultEngine = new Engine('epoll', true);
const DEFAULT: LoopOptions = {};

/** The inside of a loop that a user has passed as `name`. */
export let engineOf: (loop: unknown, name: string) => Engine;
const loops = new WeakMap<Engine, Loop>();

/** An event loop. One made with `new` is private: it runs only in {@link Loop.run}, and lives until it is closed. */
export class Loop {
  readonly #engine: Engine;

  static {
    engineOf = (loop, name) => {
      if (typeof loop === 'object' && loop !== null && #engine in loop) return loop.#engine;
      throw wrongType(name, 'a Loop', loop);
    };
  }

  constructor(options: LoopOptions = {}) {
    if (options === DEFAULT) {
      this.#engine = defaultEngine;
    } else {
      const { backend = backendFromEnvironment() } = checkOptions(options, 'options', ['backend']);
      this.#engine = new Engine(checkChoice(backend, 'backend', ['epoll', 'poll', 'select']), false);
      this.#engine.open();
    }
    loops.set(this.#engine, this);
  }

  /**
   * Runs the loop, and blocks the thread meanwhile: Node's own callbacks and promise continuations wait. It may be
   * called from a callback. Returns whether keepalive watchers remain.
   */
  run(mode: RunMode = 'default'): boolean {
    return this.#engine.run(checkChoice(mode, 'mode', ['default', 'once', 'nowait']));
  }

  /** Ends the innermost `run()`, or all of them, once the pending callbacks are done. Node's driving is no run. */
  break(how: 'one' | 'all' = 'one'): void {
    checkChoice(how, 'how', ['one', 'all']);
    if (this.#engine.driven && this.#engine.runs === 0) warnOfBreak();
    else this.#engine.breaking = how;
  }

  /** The time at the start of this iteration, in seconds since the epoch. */
  now(): number {
    return this.#engine.now();
  }

  /** Brings {@link Loop.now} up to the present. Timers do not need this. */
  updateNow(): void {
    this.#engine.updateNow();
  }

  /** How often the loop has looked for events. */
  get iteration(): number {
    return this.#engine.iteration;
  }

  /** How many runs are under way. Node's driving counts as one, while it calls watchers. */
  get depth(): number {
    return this.#engine.depth;
  }

  /** How the kernel is asked which descriptors are ready. */
  get backend(): Backend {
    return this.#engine.backend;
  }

  /** How many watchers wait to be called. */
  get pendingCount(): number {
    return this.#engine.queue.size;
  }

  /** Whether {@link Loop.close} has been called. */
  get closed(): boolean {
    return this.#engine.closed;
  }

  /** Told when a callback throws, unless the watcher has its own handler. The default prints the stack to stderr. */
  get onError(): ErrorHandler {
    return this.#engine.onError as ErrorHandler;
  }

  set onError(handler: ErrorHandler) {
    this.#engine.onError = checkFunction(handler, 'onError');
  }

  /** The active watchers, in no particular order. It shows what keeps a process alive. */
  watchers(): Watcher[] {
    return this.#engine.entries() as Watcher[];
  }

  /** Makes the io watchers of `fd` pending, as if it were ready for `revents`. */
  feedFdEvent(fd: number, revents: number): void {
    checkInteger(fd, 'fd', 0);
    checkInteger(revents, 'revents', 0, READ | WRITE);
    addon.feedFd(this.#engine.open(), fd, revents);
    this.#engine.absorb();
  }

  /** Makes this loop's watchers of the signal pending, as if it had arrived. */
  feedSignalEvent(signal: Signal): void {
    const signum = toSignalNumber(signal, 'signal');
    this.#engine.open();
    deliverSignal(this.#engine, signum);
  }

  /** Stops every watcher of a private loop, and frees what it holds. It may be called from a callback, and twice. */
  close(): void {
    if (this.#engine.driven)
      throw stateError('ERR_DEFAULT_LOOP', 'the default loop cannot be closed; stop its watchers');
    this.#engine.close();
  }

  /** The same as {@link Loop.close}, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}

/** This thread's default loop. Node drives it, so it needs no call to `run()`. */
export const loop: Loop = new Loop(DEFAULT);

/** The time right now, in seconds since the epoch. */
export function time(): number {
  return addon.wallTime();
}

export function loopOf(engine: Engine): Loop {
  return loops.get(engine)!;
}

let warnedOfBreak = false;

function warnOfBreak(): void {
  if (warnedOfBreak) return;
  warnedOfBreak = true;
  process.emitWarning(
    'loop.break() does nothing while Node drives the loop: it ends only a call of loop.run(). To let the process ' +
      'end, stop or unref() the watchers that loop.watchers() lists, or call process.exit().',
    { code: 'EVISOR_BREAK_WITHOUT_RUN' },
  );
}

function backendFromEnvironment(): Backend {
  const text = process.env.LIBEV_FLAGS;
  // libev reads it with atoi. The low 16 bits name backends.
  const backends = Number.parseInt(text ?? '', 10) & 0xffff;
  if (backends === 0 || backends & 4) return 'epoll';
  if (backends & 3) return backends & 2 ? 'poll' : 'select';
  throw outOfRange('LIBEV_FLAGS', 'a number that includes 1 (select), 2 (poll) or 4 (epoll)', text);
}
