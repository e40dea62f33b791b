import { readlinkSync, writeSync } from 'node:fs';
import { inspect, types } from 'node:util';
import { addon } from '../loop/addon.js';
import { afterFork } from '../loop/after-fork.js';
import { checkFunction, checkOptions } from '../loop/arguments.js';
import { Errno, orThrow, stateError } from '../loop/errors.js';
import { engineOf, loop as defaultLoop, type Loop } from '../loop/loop.js';
import { toSignalNumber, type Signal } from '../loop/signal-names.js';
import { handleUncaughtWith } from '../loop/uncaught.js';
import { startingEnvironment } from '../watchers/proc.js';

/** How to fork. */
export interface ForkOptions {
  /** The loop that the child runs. By default, the default loop. */
  loop?: Loop | undefined;
  /** A signal for the kernel to send the child when this process dies. By default, the child lives on. */
  parentDeathSignal?: Signal | undefined;
}

const PATIENCE = 2;

/**
 * Forks this process, and returns the child's pid for a child watcher to reap. In the child, every watcher but the
 * fork watchers is stopped; `main` is called, the loop runs until it ends, and the process exits with
 * `process.exitCode`. Node's asynchronous I/O, timers and promises do not run there.
 *
 * Node must be started with `--v8-pool-size=1`. Where a fork is not safe, this throws `ERR_FORK_UNSAFE`.
 */
export function forkProcess(main: () => void, options: ForkOptions = {}): number {
  if (types.isAsyncFunction(checkFunction(main, 'main'))) {
    throw new TypeError('main must not be an async function: promises do not run in a forked child. Use watchers');
  }
  const { loop = defaultLoop, parentDeathSignal } = checkOptions(options, 'options', ['loop', 'parentDeathSignal']);
  const signum = parentDeathSignal === undefined ? 0 : toSignalNumber(parentDeathSignal, 'parentDeathSignal');
  engineOf(loop, 'loop').open();
  if (!addon.isMainThread()) throw unsafe('this is a worker thread. Call it on the main thread');
  if (v8PoolSize() !== 1) {
    const advice = 'Start Node with --v8-pool-size=1, on its command line or in NODE_OPTIONS';
    throw unsafe(`V8 would wait in the child for helper threads that do not exist there. ${advice}`);
  }

  const pid = addon.fork(PATIENCE, signum);
  if (pid === Errno.EDEADLK) {
    throw unsafe('a worker thread, or the inspector, is running. Fork before you start it, or end it first');
  }
  if (pid === Errno.EBUSY) {
    const advice = 'Let work such as crypto, zlib and file calls finish, and end any worker threads, first';
    throw unsafe(`other threads were still busy after ${PATIENCE} seconds, and might hold locks. ${advice}`);
  }
  if (pid === 0) runChild(main, loop);
  return orThrow(pid, 'fork', 'cannot fork');
}

function runChild(main: () => void, loop: Loop): never {
  // Node's own exit would run the parent's exit listeners, and wait for threads that are not here.
  const exit = (code?: number | string | null): never => addon.exitNow(Number(code ?? process.exitCode ?? 0) | 0);
  const crash = (error: unknown): void => {
    try {
      writeSync(2, `${inspect(error)}\n`);
    } finally {
      addon.exitNow(1);
    }
  };
  try {
    Object.defineProperty(process, 'pid', { value: Number(readlinkSync('/proc/self')) });
    process.exit = exit;
    process.exitCode = undefined;
    handleUncaughtWith(crash);
    afterFork();
    main();
    if (!loop.closed) loop.run();
  } catch (error) {
    crash(error);
  }
  return exit();
}

function v8PoolSize(): number | undefined {
  // process.env may have changed since Node read it.
  const nodeOptions = startingEnvironment(process.pid)?.get('NODE_OPTIONS') ?? '';
  const flags = `${nodeOptions.replaceAll('"', '')} ${process.execArgv.join(' ')}`;
  const last = [...flags.matchAll(/(?:^|\s)--v8[-_]pool[-_]size[= ](\d+)/g)].at(-1);
  return last && Number(last[1]);
}

function unsafe(reason: string): Error {
  return stateError('ERR_FORK_UNSAFE', `forkProcess() is not safe here: ${reason}`);
}
