import type { Keep, SpawnOptions, Subprocess } from '../../../process/index.js';
import type { Readiness } from '../../services/readiness.js';
import type { Listener } from '../../services/sockets.js';
import type { Reader } from '../../spec/reader.js';
import type { Command } from '../../spec/types.js';
import type { BuiltInRun, Host } from '../host.js';

/** The checked options of a process that more than one feature needs. */
export interface Basics {
  readonly command: Command;
  /** Its `cwd` is as the user named it, so that a link in it is followed anew by each run. */
  readonly options: SpawnOptions;
  readonly listen: readonly Listener[] | undefined;
  readonly sharePorts: boolean;
  readonly readiness: Readiness;
  /** The codes with which it ends normally. */
  readonly exitCodes: readonly number[];
  readonly killSignal: number | undefined;
  readonly target: 'group' | 'leader';
}

/** One thing that a process can be given or asked for. `features.ts` lists them all. */
export interface Feature {
  /** Names its part of a run. */
  readonly name: string;
  /** The options of a spec that are its own. */
  readonly options: readonly string[];
  /** Checks its options. Gives what makes its part of each run, or nothing if this child has no use for it. */
  read(spec: Reader, basics: Basics): ((run: Core) => Part) | undefined;
}

/** What the parts of a run share. */
export interface Core {
  readonly host: Host;
  /** The variables, on top of this process's, of the run and of its probes. `prepare()` may change them. */
  readonly env: NonNullable<SpawnOptions['env']>;
  /** There from `started()` on. */
  readonly process: Subprocess;
  readonly isReady: boolean;
  becomeReady(): void;
  /** Has every part take in what has arrived. */
  catchUp(): void;
  /** Another feature's part of this run. */
  part<T extends Part>(type: abstract new (...args: never) => T): T | undefined;
}

/** How the process will be started, which each part may change. */
export interface Launch {
  readonly options: Omit<SpawnOptions, 'env' | 'fds'>;
  /** Variables for the process alone, on top of `Core.env`. */
  readonly env: NonNullable<SpawnOptions['env']>;
  /** What becomes descriptor 3, 4 and so on. */
  readonly fds: NonNullable<SpawnOptions['fds']>[number][];
  /** Called once the process has its copies, or has failed to start. */
  readonly afterwards: (() => void)[];
}

/**
 * A feature's share in one run. Making one opens nothing: `prepare()` does that, and `started()` begins to watch. So a
 * run that is taken over from another supervisor needs only its descriptors and plain data in place of `prepare()`.
 */
export interface Part extends Pick<BuiltInRun, 'awaits' | 'obstacle' | 'statusText' | 'proven'> {
  /** What may lie behind a failing exit, and what to do about it. */
  readonly hint?: string | undefined;
  /** Before the process starts. A throw is a failed start, and `close()` follows. */
  prepare?(launch: Launch): void;
  /** What the next program of this process needs of it, as JSON. It changes nothing. Later versions will read it. */
  save?(keep: Keep): unknown;
  /** In place of `prepare()`, with what `save()` gave. `started()` follows, then `ready()` and `stopping()` if due. */
  resume?(saved: never): void;
  started?(): void;
  /** The run has shown that it is ready, or had nothing to show. */
  ready?(): void;
  /** The run is asked to stop. Its stop signal waits for a promise that this gives, which must not reject. */
  stopping?(): Promise<void> | void;
  /** Asks the process to stop in a way of its own, in place of the stop signal. Gives false if it did not. */
  ask?(): boolean;
  /** The run is about to be killed, whether or not it was asked to stop. */
  killing?(): void;
  /** Takes in whatever has arrived. Called before a timeout is judged, and when the process has ended. */
  catchUp?(): void;
  /** The process has ended, or never began. The run's end waits for a promise that this gives, which must not reject. */
  close?(): Promise<void> | void;
}
