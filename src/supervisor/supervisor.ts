import { EventEmitter } from 'node:events';
import { checkAbortSignal, checkBoolean, checkOptions, type Signal, wrongType } from '../loop/index.js';
import { signal as watchSignal } from '../watchers/index.js';
import { AlreadyRunningError } from './report/errors.js';
import type { ChildExit, SupervisorEvent, SupervisorEventFields } from './report/events.js';
import { type AnyMethods, type ChildHandle, Handle } from './handle.js';
import { IS_SUPERVISOR } from './kinds/common.js';
import type { UpgradeSummary } from './machine/difference.js';
import type { HandOverOptions } from './releases/hand-over.js';
import type { Ledger, Release } from './releases/ledger.js';
import { loopClock } from './services/loop-clock.js';
import type { BulkEvents } from './report/publisher.js';
import { complain } from './report/reporter.js';
import type { ChildSpec, ObjectSpec, SupervisorSpec } from './spec/types.js';
import type { ChildStatus } from './report/status.js';
import type { Tree } from './runtime/tree.js';
import { workings } from './workings/load.js';

// A wrapper such as npm passes on a Ctrl-C that the terminal has also sent here. That is not a second signal.
const SIGNAL_ECHO = 0.2;

/** The options of `Supervisor.run()`. */
export interface RunOptions {
  /** Stops the tree when it aborts. */
  signal?: AbortSignal | undefined;
  /** Whether SIGINT and SIGTERM stop the tree, and a second one forces it. Default: true. */
  handleSignals?: boolean | undefined;
}

/** The options of `Supervisor.start()`. */
export interface StartOptions {
  /** What `releases()` gave in an earlier process, to go on from. The spec must be that of the permanent one. */
  releases?: readonly Release[] | undefined;
}

/** The options of `Supervisor.upgrade()`. */
export interface UpgradeOptions {
  /** Checks the spec and tells what would be done, but does nothing. */
  dryRun?: boolean | undefined;
  /** Leaves the new release `'current'` until `commit()`. */
  trial?: boolean | undefined;
  /** Counts toward the release that is on trial, if there is one, and begins no other. */
  sameRelease?: boolean | undefined;
}

/** What a supervisor emits: every event as `'event'`, and each under its own type too. */
export type SupervisorEvents = { event: [SupervisorEvent] } & BulkEvents & {
    [T in keyof SupervisorEventFields]: [SupervisorEvent<T>];
  };

/**
 * A supervision tree: it starts its children in order, restarts them when they fail, and stops them in reverse.
 *
 * Wherever a method takes an id, it also takes a path such as `'jobs/mail'`. An event that no listener receives is
 * written to stdout or stderr, if it is output or trouble.
 */
export class Supervisor extends EventEmitter<SupervisorEvents> {
  /** @internal */
  static readonly [IS_SUPERVISOR] = true;

  readonly #tree: Tree;
  readonly #ledger: Ledger;

  /** Checks the whole spec and starts nothing. A mistake throws a `SpecError`. */
  constructor(spec: SupervisorSpec = {}) {
    super();
    const unobserved = (error: Error): void => {
      complain(`${this.id} gave up and has stopped. ${error.message}`);
      process.exitCode = 1;
    };
    const { Ledger, Listeners, Tree } = workings();
    this.#ledger = new Ledger();
    this.#tree = new Tree(spec, loopClock, new Listeners(this), unobserved);
  }

  /** The root's id. */
  get id(): string {
    return this.#tree.name;
  }

  /** Resolves after `stop()` or an auto-shutdown. Rejects with `RestartLimitError`, or after a failed boot. */
  get ended(): Promise<void> {
    return this.#tree.ended;
  }

  /**
   * Resolves when all children are ready. Otherwise it stops those that started, and rejects with `ChildStartError`. In
   * a program that was given a tree by `handOver()`, the first start takes that tree over.
   */
  async start(options: StartOptions = {}): Promise<void> {
    const { releases } = checkOptions(options, 'options', ['releases']);
    if (this.#tree.isRunning) throw new AlreadyRunningError(this.id);
    await this.#start(releases === undefined ? undefined : workings().checkReleases(releases, 'options.releases'));
  }

  /** Starts the tree and waits for its end. It also resolves when the process has nothing left to do. */
  async run(options: RunOptions = {}): Promise<void> {
    const { signal, handleSignals = true } = checkOptions(options, 'options', ['signal', 'handleSignals']);
    if (signal !== undefined) checkAbortSignal(signal, 'options.signal');
    checkBoolean(handleSignals, 'options.handleSignals');
    if (this.#tree.isRunning) throw new AlreadyRunningError(this.id);
    if (signal?.aborted) return;

    let firstSignal: number | undefined;
    const onSignal = (): void => {
      firstSignal ??= loopClock.now();
      void this.stop({ force: loopClock.now() - firstSignal > SIGNAL_ECHO });
    };
    const stop = (): void => void this.stop();
    const watchers = (handleSignals ? ['SIGINT', 'SIGTERM'] : []).map((name) =>
      watchSignal(name, onSignal, { keepalive: false }),
    );
    signal?.addEventListener('abort', stop);
    process.on('beforeExit', stop);
    try {
      // `ended` tells of a failed boot too, and takes a stop during the boot for the normal end that it is.
      this.#start(undefined).catch(() => {});
      await this.ended;
    } finally {
      process.off('beforeExit', stop);
      signal?.removeEventListener('abort', stop);
      for (const watcher of watchers) watcher.stop();
    }
  }

  /** Stops the children in reverse, and resolves when all have ended. `force` kills them all now, even during a stop. */
  async stop(options: { force?: boolean | undefined } = {}): Promise<void> {
    const { force = false } = checkOptions(options, 'options', ['force']);
    await this.#tree.stop(checkBoolean(force, 'options.force'));
  }

  /** `stop()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** Adds a child after the others, here or below `parentPath`. If that supervisor runs, waits until it is ready. */
  addChild<T extends object>(spec: ObjectSpec<T> & { id: string }, parentPath?: string): Promise<ChildHandle<T>>;
  addChild<T = AnyMethods>(spec: ChildSpec, parentPath?: string): Promise<ChildHandle<T>>;
  async addChild(spec: ChildSpec, parentPath = ''): Promise<ChildHandle<unknown>> {
    if (typeof parentPath !== 'string') throw wrongType('parentPath', "a supervisor's path", parentPath);
    const tree = this.#tree;
    return new Handle(tree, await tree.addChild(spec, parentPath));
  }

  /** Adds the child that a pool's template makes of `args`, and waits until it is ready. */
  async spawnChild<T = AnyMethods>(...args: unknown[]): Promise<ChildHandle<T>> {
    const tree = this.#tree;
    return new Handle(tree, await tree.spawnChild(tree.root, args));
  }

  /** Stops a child, or calls off its restart. It stays down until `startChild()`. */
  stopChild(id: string): Promise<void> {
    return this.#tree.stopChild(id);
  }

  /** Starts a child that is stopped or waits out a delay, and resolves when it is ready. */
  startChild(id: string): Promise<void> {
    return this.#tree.startChild(id);
  }

  /** Stops a child and starts it again, touching no sibling. */
  restartChild(id: string): Promise<void> {
    return this.#tree.restartChild(id);
  }

  /** Stops a child and drops its spec. */
  removeChild(id: string): Promise<void> {
    return this.#tree.removeChild(id);
  }

  /**
   * Replaces a child, or each child below it in turn: the new run is ready before the old one is stopped. If a new run
   * fails, the old ones stay and this rejects with `ChildStartError`.
   */
  reloadChild(id: string): Promise<void> {
    return this.#tree.reloadChild(id);
  }

  /** Runs a job or a step now, and gives its exit, also if it failed. For instances, that of the first to fail. */
  triggerChild(id: string): Promise<ChildExit> {
    return this.#tree.triggerChild(id);
  }

  /** Signals a process itself, not its group, or each process below a supervisor. Gives their paths. */
  signalChild(id: string, signal: Signal): string[] {
    return this.#tree.signalChild(id, signal);
  }

  /** Brings the tree to a new spec, touching only what changed. If a part fails, goes back to the old one and rejects. */
  async upgrade(spec: SupervisorSpec, options: UpgradeOptions = {}): Promise<UpgradeSummary> {
    checkOptions(options, 'options', ['dryRun', 'trial', 'sameRelease']);
    const flag = (name: keyof UpgradeOptions): boolean => checkBoolean(options[name] ?? false, `options.${name}`);
    const [dryRun, trial, sameRelease] = [flag('dryRun'), flag('trial'), flag('sameRelease')];
    const summary = await this.#tree.upgrade(spec, dryRun);
    if (dryRun || !this.#tree.isRunning) return summary;
    if (sameRelease) this.#ledger.amend(summary);
    else this.#ledger.add('upgrade', summary);
    if (!trial) this.#ledger.commit();
    return summary;
  }

  /**
   * Replaces this process's program by another, or by a new version of itself, which takes the tree over in its
   * `start()`. Processes go on running; tasks, objects and threads are stopped and started again. It never resolves. If
   * it rejects, this program goes on with the tree.
   */
  handOver(options: HandOverOptions = {}): Promise<never> {
    return workings().handOver(this.#tree, this.#ledger, options);
  }

  /** What this tree has run, oldest first: its start, and each upgrade and hand-over that succeeded. */
  releases(): Release[] {
    return this.#ledger.list();
  }

  /** Makes the release that is on trial permanent, if there is one. */
  commit(): void {
    this.#ledger.commit();
  }

  /** A handle to a child, or undefined. `T` is the class that types its calls and casts. */
  child<T = AnyMethods>(id: string): ChildHandle<T> | undefined {
    const seat = this.#tree.find(id);
    return seat && new Handle(this.#tree, seat);
  }

  /** A snapshot of the tree. Before a start, it shows what would run. */
  status(): ChildStatus {
    return this.#tree.status();
  }

  #start(releases: Release[] | undefined): Promise<void> {
    const resumed = workings().takeOver(this.#tree, this.#ledger);
    if (resumed) return resumed;
    this.#ledger.begin(releases);
    return this.#tree.start();
  }
}
