import type { Duration, Signal } from '../../loop/index.js';
import type { SpawnOptions } from '../../process/index.js';
import type { Address } from '../../watchers/index.js';
import type { AutoShutdown, Restart, Strategy } from '../machine/rules.js';
import type { LogOptions } from './log.js';
import type { Context, Run } from './run.js';
import type { Size } from './size.js';

/** At most `max` restarts within `period`. */
export interface RestartLimit {
  /** Default: 10. */
  max?: number | undefined;
  /** Default: 60 s. */
  period?: Duration | undefined;
}

/** A limit on the runs in a row that were never ready, or ended before `minUptime`. */
export interface ShortRunLimit {
  /** How often the child is restarted after such runs. Default: 10. */
  max?: number | undefined;
  /** A run that lasts this long, and was ready, clears the count. */
  minUptime: Duration;
  /** Lifts the limit once a run has lasted. */
  untilStable?: boolean | undefined;
}

/** How the wait before a restart grows while a child keeps failing. */
export interface BackoffOptions {
  /** The wait before the first restart. Default: 0, after which the second waits 100 ms. */
  initial?: Duration | undefined;
  /** The longest wait. Default: 10 s, or `initial` if that is longer. */
  max?: Duration | undefined;
  /** What each wait is multiplied by to give the next. Default: 2. */
  factor?: number | undefined;
  /** From 0 to 1: each wait is made longer or shorter at random, by up to this share. Default: 0. */
  jitter?: number | undefined;
  /** A run that lasts this long brings the wait back to `initial`. Default: 10 s. */
  resetAfter?: Duration | undefined;
}

/** How a child is stopped. */
export interface ShutdownOptions {
  /** How long it has to end before it is forced. Default: 5 s, and `Infinity` for a supervisor. */
  timeout?: Duration | undefined;
}

/** When a job runs. */
export interface Schedule {
  /** A cron pattern of five fields, or six with seconds first. */
  cron: string;
  /** An IANA name such as `'Europe/Paris'`. Default: the local zone. */
  timezone?: string | undefined;
  /** Also runs the job when it is started. */
  atStart?: boolean | undefined;
}

/** The files whose change restarts a child. Relative paths are taken from its `cwd`. */
export interface WatchOptions {
  /** Files, globs, and folders, which stand for all below them. Default: `'.'`. */
  paths?: string | readonly string[] | undefined;
  /** As in .gitignore: a name or glob without a slash counts at any depth, and a folder covers all below it. */
  ignore?: string | readonly string[] | undefined;
  /** How long the files must have been left alone. Default: 100 ms. */
  delay?: Duration | undefined;
}

/** The options of every kind of child. */
export interface ChildOptions {
  /** Restart it always (`'permanent'`, the default), only after a failure, or never. */
  restart?: Restart | undefined;
  /** The wait before a restart: fixed, or growing. */
  delay?: Duration | BackoffOptions | undefined;
  /** A limit for this child alone, on a clock that runs only while it does. */
  limit?: RestartLimit | ShortRunLimit | undefined;
  /** Nothing that it does fails its supervisor or restarts a sibling. It is retried for ever, or up to its `limit`. */
  optional?: boolean | undefined;
  /** With `false`, it stays down until it is started by a call. */
  autostart?: boolean | undefined;
  /** Not being ready by then is a failed start. Default: 60 s, and none for a step or a supervisor. */
  startTimeout?: Duration | undefined;
  /** Whether its finishing counts for its supervisor's `autoShutdown`. */
  significant?: boolean | undefined;
  /** Files or globs whose change restarts the child. */
  watch?: string | readonly string[] | WatchOptions | undefined;
}

/** The options of every kind of child but a supervisor. */
export interface WorkerOptions extends ChildOptions {
  /** `'notify'`: ready when it says so. `'exit'`: a step, ready and done when it has ended well. Default: at once. */
  ready?: 'notify' | 'exit' | undefined;
  /** How it is stopped. */
  shutdown?: ShutdownOptions | undefined;
  /** In a reload or an upgrade, how long a new run must stay up once it is ready. Default: 1 s, but 0 for code with `ready`. */
  settle?: Duration | undefined;
  /** Makes it a job, which runs at these times. */
  schedule?: Schedule | undefined;
}

/** A program and its arguments, or a string for `/bin/sh -c`. */
export type Command = string | readonly string[];

/** A test of a process from outside: a TCP connection, a status from 200 to 399 at a URL, or a command's exit code 0. */
export type Probe = ({ port: number; host?: string | undefined } | { http: string | URL } | { command: Command }) & {
  /** The wait between two tries. Default: 10 s for `health`; for `ready`, 10 ms and growing to 250 ms. */
  interval?: Duration | undefined;
  /** How long one try may take. Default: 5 s. */
  timeout?: Duration | undefined;
};

/** How a process shows that it is ready. */
export type ProcessReadiness = 'notify' | 'exit' | 'ipc' | Probe | { line: string | RegExp } | { fd: number };

/**
 * A file of variables. A relative path is taken from the child's `cwd`. An `optional` one may be missing, and `expand`
 * expands `${NAME}` and `${NAME:-default}`.
 */
export type EnvFile =
  string | URL | { path: string | URL; optional?: boolean | undefined; expand?: boolean | undefined };

type KindKey = 'command' | 'run' | 'class' | 'thread' | 'start' | 'children' | 'template';
type Only<K extends KindKey> = { [Other in Exclude<KindKey, K>]?: undefined };

/** A child that is a subprocess. */
export interface ProcessSpec
  extends
    Omit<WorkerOptions, 'ready'>,
    Omit<SpawnOptions, 'signal' | 'loop' | 'lines' | 'pidEnv' | 'keepalive' | 'onError'>,
    Only<'command'> {
  /** What to run. */
  command: Command;
  /** When it counts as ready. Default: at once. */
  ready?: ProcessReadiness | undefined;
  /**
   * `killSignal` (default: SIGTERM) asks it to stop if it has no `quit` line. It goes to the whole group, or with
   * `target: 'leader'` to the process alone, and to the rest of its group once that has ended. A `message`
   * is sent over Node's IPC channel in place of the signal.
   */
  shutdown?:
    | (ShutdownOptions & {
        killSignal?: Signal | undefined;
        target?: 'group' | 'leader' | undefined;
        message?: unknown;
      })
    | undefined;
  /** It counts as ready once it has stayed up this long, if it has not shown by `ready` that it is. */
  readyAfter?: Duration | undefined;
  /** The exit codes that are a normal end. Default: 0. */
  exitCodes?: number | readonly number[] | undefined;
  /** The run is replaced at these times, without a gap where a reload is possible. */
  restartAt?: { cron: string; timezone?: string | undefined } | undefined;
  /** Gives it Node's IPC channel, and so `process.send()`. Default: only for `ready: 'ipc'` or `shutdown.message`. */
  ipc?: boolean | undefined;
  /** Files in dotenv's grammar, which are read at each start. A later one wins, and `env` wins over all. */
  envFile?: EnvFile | readonly EnvFile[] | undefined;
  /** Variables that give way to those of `envFile` and `env`. */
  defaultEnv?: SpawnOptions['env'];
  /** Variables that count: each has this value in the first instance, and one more in each next. */
  instanceEnv?: Readonly<Record<string, number>> | undefined;
  /** Tried while it runs. The run fails after `failures` (default: 3) in a row. */
  health?: (Probe & { failures?: number | undefined }) | undefined;
  /** The run fails unless it sends `WATCHDOG=1` this often. */
  watchdog?: Duration | undefined;
  /** Writes its output to files. A path alone is its `file`. */
  log?: string | URL | LogOptions | undefined;
  /** The run is replaced when it and its descendants hold more memory than this. */
  maxMemory?: Size | undefined;
  /** Runs this many copies, as `ID/1`, `ID/2` and so on. */
  instances?: number | 'cpus' | undefined;
  /** Sockets that the supervisor holds open across runs, and passes as `LISTEN_FDS`. An object's keys name them. */
  listen?: Address | readonly Address[] | Readonly<Record<string, Address>> | undefined;
  /** `false` passes the `listen` sockets in blocking mode, as systemd does, for a plain `accept()` loop. */
  nonBlocking?: boolean | undefined;
  /**
   * Whatever a Node server listens on is shared by the instances and held across runs, and a run finishes its
   * requests before it is stopped. Default: true with `instances` or `listen`.
   */
  sharePorts?: boolean | undefined;
  /** Signals that this process gets and passes on to the child itself, once that is ready. */
  forwardSignals?: readonly Signal[] | undefined;
}

/** A child that is a function. */
export interface TaskSpec extends WorkerOptions, Only<'run'> {
  /** The run ends when this returns, or its promise settles. It should end when `ctx.stopped` resolves. */
  run: (ctx: Context) => unknown;
}

/** The options of a child that is an instance of a class. */
export interface InstanceOptions<Method extends string = string> extends WorkerOptions {
  /** The entry method, which is given the context. Default: `'run'`; without one, the instance serves its mailbox. */
  method?: Method | undefined;
  /** `method` is called to ask it to stop. */
  shutdown?: (ShutdownOptions & { method?: Method | undefined }) | undefined;
  /** Takes calls and casts. A call has `timeout` (default: 5 s), and `capacity` (default: 10,000) messages may wait. */
  mailbox?: boolean | { timeout?: Duration | undefined; capacity?: number | undefined } | undefined;
}

/** A child that is an object: a new instance for each run. `objectChild()` checks one against its class. */
export interface ObjectSpec<T extends object = object> extends InstanceOptions, Only<'class'> {
  /** The class to construct. */
  class: new (...args: never) => T;
  /** The constructor's arguments. */
  args?: readonly unknown[] | undefined;
  /** `'unsafe'` allows `unsafeInstance()`. */
  access?: 'unsafe' | undefined;
}

/** A child that is an object in a worker thread. */
export interface ThreadSpec extends InstanceOptions, Only<'thread'> {
  /** The URL or path of a module whose default export is the class. */
  thread: URL | string;
  /** The constructor's arguments, which are cloned. */
  args?: readonly unknown[] | undefined;
}

/** A child of a kind of your own. */
export interface CustomSpec extends WorkerOptions, Only<'start'> {
  /** Begins a run. A throw is a failed start. */
  start: (ctx: Context) => Run;
}

/** The options of a supervisor, at the root or below. */
export type SupervisorOptions = {
  /** It gives up when restarts exceed this. Default: 10 in 60 s. With `false`, it never does. */
  intensity?: RestartLimit | false | undefined;
  /** Whether it ends when its significant children finish. Default: `'never'`. */
  autoShutdown?: AutoShutdown | undefined;
} & (
  | ({
      /** Which children restart with one that failed. Default: `'one_for_one'`. */
      strategy?: Exclude<Strategy, 'simple_one_for_one'> | undefined;
      /** In the order in which they start. */
      children?: readonly ChildSpec[] | undefined;
      /** Starts each child without waiting for the one before to be ready. Only with `'one_for_one'`. */
      parallelStart?: boolean | undefined;
      /** Asks all the children to stop at once. Only with `'one_for_one'`. */
      parallelStop?: boolean | undefined;
      maxChildren?: undefined;
    } & Only<'children'>)
  | ({
      /** A pool, whose children come from `spawnChild()`. */
      strategy: 'simple_one_for_one';
      /** Makes a child's spec from the arguments of `spawnChild()`. Children without an id are numbered. */
      // eslint-disable-next-line @typescript-eslint/no-explicit-any -- so that a template need not annotate them
      template: (...args: any[]) => AnonymousSpec & { id?: string | undefined };
      /** `spawnChild()` rejects while the pool has this many. */
      maxChildren?: number | undefined;
    } & Only<'template'>)
);

/** The spec of a whole tree. */
export type SupervisorSpec = SupervisorOptions & {
  /** Names the root in messages. Default: `'root'`. */
  id?: string | undefined;
};

/** A child that is a supervisor. */
export type SubtreeSpec = SupervisorOptions &
  ChildOptions & { shutdown?: ShutdownOptions | undefined } & ({ children: unknown } | { template: unknown });

/** A child of any kind, but for its id. */
export type AnonymousSpec = ProcessSpec | TaskSpec | ObjectSpec | ThreadSpec | CustomSpec | SubtreeSpec;

/** A child of any kind. */
export type ChildSpec = AnonymousSpec & {
  /** Unique among its siblings, and without a slash. */
  id: string;
};

/** The names of a type's methods. */
export type MethodName<T> = { [K in keyof T]: T[K] extends (...args: never) => unknown ? K : never }[keyof T] & string;

/** Returns the spec as it is. In TypeScript, it checks `args` and the names of methods against the class. */
export function objectChild<T extends object, Args extends unknown[]>(
  spec: InstanceOptions<NoInfer<MethodName<T>>> & {
    id: string;
    class: new (...args: Args) => T;
    access?: 'unsafe' | undefined;
  } & NoInfer<[] extends Args ? { args?: Args | undefined } : { args: Args }>,
): ObjectSpec<T> & { id: string } {
  return spec;
}
