import {
  RestartLimitError,
  type Supervisor,
  TimerWatcher,
  UnknownChildError,
  type UpgradeOptions,
  type UpgradeSummary,
} from '../../index.js';
import { Failure, messageOf, Status } from '../failure.js';
import type { Project, Version } from '../files/project.js';
import { endFrugality } from '../footprint.js';
import type { Log, Message } from '../output/log.js';
import { Narrator } from '../output/narrator.js';
import { awaitsStart, leavesOf, processesIn, specsAlong } from '../tree.js';
import { contentsOf, describeDrift, type Edition, readEdition } from './drift.js';
import { Origins } from './origins.js';
import type { Keeper } from './releases/keeper.js';
import type { Beginning, RuntimeWish, SavedService } from './releases/origin.js';
import type { Signals, StopSignal } from './signals.js';
import { ServiceManager } from './systemd.js';

/** A project's tree from its boot to its end, with all that signals and the other commands ask of it. */
export class Service {
  #endBoot!: () => void;
  /** Whether some run could not be ended, and may keep the process alive. */
  hasAbandoned = false;
  /** The processes of evisor's own that end with the tree. */
  readonly pids = [process.pid];

  /** Equal for two trees that were started alike. */
  wish = '';
  /** Resolves when the boot is over, however it went. */
  readonly booted = new Promise<void>((resolve) => (this.#endBoot = resolve));
  /** Whether it has booted, and has not been told to stop. */
  isOnItsOwn = false;
  /** Why a child that was stopped for a hand-over did not start again. */
  bootFailure: unknown;
  /** Call it in turn. It returns only by throwing. */
  replaceRuntime!: (wish: RuntimeWish) => Promise<never>;
  /** The upgrade that follows a hand-over, for the client that asked the last runtime. */
  landing: Promise<object> | undefined;

  readonly app: Supervisor;
  readonly origins: Origins;
  readonly #manager: ServiceManager;
  /** A tree in which nothing runs has ended, unless someone is there to start a child again. */
  readonly #attended = new TimerWatcher(Infinity, 0, () => {});
  /** The boot, and every change since. */
  #changes: Promise<unknown> = Promise.resolve();
  /** What an upgrade must wait for before it reads the files. */
  #reading: Promise<unknown> = this.booted;
  #upgrades = 0;
  #status: number = Status.ok;
  #ended = false;
  #idleStatus: number = Status.ok;
  #edition: Edition;

  constructor(
    readonly project: Project,
    private readonly beginning: Beginning,
    readonly log: Log,
    private readonly signals: Signals,
    readonly keeper: Keeper,
  ) {
    this.#edition = beginning.edition;
    this.app = this.version.app.on('abandoned', () => (this.hasAbandoned = true));
    this.origins = new Origins(this.app, project.folder, beginning.saved?.origins);
    this.#manager = new ServiceManager(this.app);
    new Narrator(this.app, log);
  }

  get version(): Version {
    return this.#edition.version;
  }

  get isAttended(): boolean {
    return this.#attended.active;
  }

  /** Says so if what is on the disk is no longer what the tree runs. */
  get drift(): string | undefined {
    const files = describeDrift(this.#edition.contents, contentsOf(this.project));
    return [files, ...this.keeper.notes()].filter(Boolean).join('\n') || undefined;
  }

  /** Gives the exit status, once the tree has ended. */
  async run(): Promise<number> {
    const app = this.app;
    this.#settleOn(this.version);
    const { releases, saved } = this.beginning;
    if (saved) {
      this.#idleStatus = saved.idleStatus;
      if (saved.isAttended) this.attend();
    } else {
      this.say('boot', 'info', `running ${this.project.file.name} as pid ${process.pid}`);
      this.#warnOf(this.version);
    }
    process.on('uncaughtException', (error) => this.#crashed(error));
    this.#takeOverWarnings();
    this.#endWhenIdle();
    // A failed boot is told by `ended`.
    this.#changes = app.start({ releases }).then(
      () => this.#booted(),
      (error) => {
        this.bootFailure = error;
        this.#booted();
      },
    );
    // A hand-over that has failed this late leaves no tree, and the heart must start one.
    if (saved && app.status().state === 'stopped') throw await this.#changes.then(() => this.bootFailure);
    this.#record();
    void this.#changes.then(this.#endBoot);
    endFrugality(app, this.#changes);
    try {
      await app.ended;
    } catch (error) {
      const hint =
        error instanceof RestartLimitError ? '. To have a child tried for ever, give it "optional: true"' : '';
      this.say('failed', 'error', messageOf(error) + hint);
      this.#status = Status.failed;
    }
    this.#ended = true;
    this.#attended.stop();
    this.#manager.stopping();
    this.say('end', 'info', `all children have ended; exiting with status ${this.#status}`);
    return this.#status;
  }

  stop({ name, status, isRepeat }: StopSignal): void {
    if (this.#ended) process.exit(this.#status);
    this.isOnItsOwn = false;
    this.keeper.heart?.expectEnd();
    if (!isRepeat) this.#status ||= status;
    const text = isRepeat ? 'killing all children' : 'stopping the children in order (another signal kills them)';
    this.say('signal', 'info', `got ${name}; ${text}`);
    this.#manager.stopping();
    void this.app.stop({ force: isRepeat });
  }

  /** Stops the tree in order, and has the command fail. */
  abort(reason: string): void {
    this.say('failed', 'error', `stopping the children: ${reason}`);
    this.#status = Status.failed;
    void this.app.stop();
  }

  /** Keeps the process alive even when no child runs, since someone is there to start one again. */
  attend(): void {
    this.#attended.start();
  }

  /**
   * Applies the files as they are now. It does not wait for an earlier upgrade, which it may be meant to
   * mend. A failure is logged as well as thrown.
   */
  upgrade(options?: UpgradeOptions): Promise<UpgradeSummary> {
    const read = (): Promise<Edition> => this.whenRead(() => readEdition(this.project));
    const done = this.logged('upgrade', () => this.apply(read, options));
    this.#changes = Promise.allSettled([this.#changes, done]).then(() => {});
    return done;
  }

  /** For what reads the files: one at a time, in the order of asking. */
  whenRead<Result>(action: () => Promise<Result>): Promise<Result> {
    const done = this.#reading.then(action);
    this.#reading = done.catch(() => {});
    return done;
  }

  /** For what needs the release to stand still: after the boot and every change before it, and before any other. */
  inTurn<Result>(request: string, action: () => Result | Promise<Result>): Promise<Result> {
    const done = this.#changes.then(() => this.logged(request, action));
    this.#changes = this.#reading = done.catch(() => {});
    return done;
  }

  /** Brings the tree to the edition that `read` gives. */
  async apply(read: () => Edition | Promise<Edition>, options?: UpgradeOptions): Promise<UpgradeSummary> {
    this.checkNotStopping();
    // A service manager must hear of the boot first.
    if (this.#upgrades++ === 0) void this.booted.then(() => this.#manager.reloading());
    try {
      const edition = await read();
      const next = edition.version;
      this.#warnOf(next);
      this.checkNotStopping();
      this.log.fit(next.app.status());
      this.#settleOn(next);
      const summary = await this.app.upgrade(next.spec, options).catch((cause: unknown) => {
        this.checkNotStopping();
        throw Object.assign(new Failure(Status.failed, `${messageOf(cause)}. The tree is back on its old spec`), {
          cause,
        });
      });
      this.#edition = edition;
      this.#record();
      return summary;
    } finally {
      if (--this.#upgrades === 0) {
        this.#settleOn(this.version);
        void this.booted.then(() => this.#manager.ready());
      }
    }
  }

  /** Makes the release that runs permanent. */
  commit(): void {
    this.app.commit();
    this.#record();
  }

  save(): SavedService {
    return { isAttended: this.isAttended, idleStatus: this.#idleStatus, origins: this.origins.save() };
  }

  /** Tells the log of a request, and of how it went. */
  async logged<Result>(request: string, action: () => Result | Promise<Result>): Promise<Result> {
    this.say('request', 'info', `asked to ${request}`);
    try {
      const result = await action();
      this.say('requestDone', 'info', `${request} is done`);
      return result;
    } catch (error) {
      this.say('requestFailed', 'error', `${request} failed: ${messageOf(error)}`);
      throw error instanceof UnknownChildError ? new Failure(Status.misuse, error.message) : error;
    }
  }

  checkNotStopping(): void {
    if (this.app.status().state.startsWith('stop')) throw new Failure(Status.failed, 'the tree is stopping');
  }

  #record(): void {
    this.keeper.record(this.app.releases(), this.#edition);
  }

  /** Gives this process what the tree of this version needs of it. */
  #settleOn({ shared, spec }: Version): void {
    this.project.share(shared);
    if (awaitsStart(spec)) this.attend();
    this.signals.leaveToChildren(processesIn(spec).flatMap((child) => child.forwardSignals ?? []));
  }

  /** Node's own report of a warning takes two lines, of which neither is JSON. Under --no-warnings there is none. */
  #takeOverWarnings(): void {
    const nodes = process.listeners('warning').find(({ name }) => name === 'onWarning');
    if (nodes) process.off('warning', nodes).on('warning', ({ message }) => this.say('warning', 'warning', message));
  }

  #warnOf({ warnings }: Version): void {
    for (const warning of warnings) this.say('warning', 'warning', warning);
  }

  /** With nothing left to run, the command ends, and has failed if a child did so for good. */
  #endWhenIdle(): void {
    this.app.on('exit', ({ failed, expected, next, oldRunServes }) => {
      if (failed && !expected && !oldRunServes && next === 'none') this.#idleStatus = Status.failed;
    });
    process.once('beforeExit', () => {
      this.#status ||= this.#idleStatus;
      void this.app.stop();
    });
  }

  #booted(): void {
    const root = this.app.status();
    if (root.state !== 'running') return;
    const isOptional = (path: string): boolean =>
      specsAlong(this.version.spec, path).some((spec) => 'optional' in spec && spec.optional);
    const missing = leavesOf(root).flatMap(({ ok, path }) => (!ok && isOptional(path) ? path : []));
    const text = `all children are ready${missing.length > 0 ? ` except these optional ones: ${missing.join(', ')}` : ''}`;
    if (!this.beginning.saved) this.say('booted', missing.length > 0 ? 'warning' : 'info', text);
    this.#manager.ready();
    this.isOnItsOwn = true;
  }

  // Tasks and objects share this process. Left to Node, their stray errors would have every child killed outright.
  #crashed(error: unknown): void {
    const told = error instanceof Error ? (error.stack ?? error.message) : messageOf(error);
    if (this.isOnItsOwn) this.keeper.heart?.expectCrash();
    this.abort(`there was an uncaught error: ${told}`);
  }

  say(type: string, level: Message['level'], text: string): void {
    this.log.say({ text, level, fields: { type } });
  }
}
