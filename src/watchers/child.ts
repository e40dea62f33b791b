import { checkBoolean, checkInteger } from '../loop/arguments.js';
import { CHILD, ERROR } from '../loop/constants.js';
import { takeFlag, type Callback, type WatcherOptions } from './options.js';
import { claimChild } from './reaper.js';
import { hasEnded, toExit, type Exit } from './wait-status.js';
import { Watcher, type Hold } from './watcher.js';

/** The options of a child watcher. */
export interface ChildWatcherOptions<Data = unknown> extends WatcherOptions<Data> {
  /** Also report when the child is stopped or continued. */
  trace?: boolean | undefined;
}

/** Creates a {@link ChildWatcher} and starts it. */
export function child<Data = unknown>(
  pid: number,
  callback: Callback<ChildWatcher<Data>> | null,
  options?: ChildWatcherOptions<Data>,
): ChildWatcher<Data> {
  return new ChildWatcher(pid, callback, options).start();
}

/**
 * Reaps a child of this thread, is called, and stops. With pid 0 it is called for each child that ends, and goes on.
 * A `child_process` child still gets its own `exit` event. Starting it for any other process throws `ECHILD`.
 */
export class ChildWatcher<Data = unknown> extends Watcher<Data> {
  #pid: number;
  #trace: boolean;
  #rpid = 0;
  #rstatus: number | undefined = undefined;
  // Each status gets a call of its own, so those that come together wait here.
  #backlog: [pid: number, status: number | undefined][] = [];
  // It has stopped only because its child has ended, and the call for that is not over.
  #bereft = false;

  constructor(pid: number, callback: Callback<ChildWatcher<Data>> | null, options?: ChildWatcherOptions<Data>) {
    const [trace, common] = takeFlag(options, 'trace');
    super(callback, common);
    this.#pid = checkInteger(pid, 'pid', 0);
    this.#trace = trace;
    this._extend().afterEvent = () => {
      this.#bereft &&= this._extras.iterating;
      this._resume();
    };
  }

  /** The child to wait for, or 0 for any. Setting it restarts an active watcher. */
  get pid(): number {
    return this.#pid;
  }

  set pid(pid: number) {
    this.set(pid);
  }

  /** The child that the latest call was for, or 0. */
  get rpid(): number {
    return this.#rpid;
  }

  /** Its raw status, as `waitpid` gives it. */
  get rstatus(): number {
    return this.#rstatus ?? 0;
  }

  /** How it ended. Null before that, and for a stop or a continue. */
  get exit(): Exit | null {
    return this.#rstatus !== undefined && hasEnded(this.#rstatus) ? toExit(this.#rstatus) : null;
  }

  /** Changes the child, and restarts an active watcher. In the call for a child's end, it starts the watcher again. */
  set(pid: number, trace: boolean = this.#trace): this {
    const before = [this.#pid, this.#trace] as const;
    [this.#pid, this.#trace] = [checkInteger(pid, 'pid', 0), checkBoolean(trace, 'trace')];
    const undo = (): unknown => ([this.#pid, this.#trace] = before);
    // A pid that has been reaped cannot be watched again.
    if (this.active || !this.#bereft || pid === before[0]) {
      this._restart(undo);
      return this;
    }
    try {
      return this.start();
    } catch (error) {
      undo();
      throw error;
    }
  }

  /** @internal */
  override _halt(): void {
    this.#bereft = false;
    super._halt();
  }

  /** @internal */
  protected _attach(): Hold {
    const tell = (pid: number, status: number | undefined): void => {
      this.#backlog.push([pid, status]);
      // The pidfd stays readable, and the pid may be used again.
      if (this.#isLast(status)) release();
      this._resume();
    };
    let unclaim: (() => void) | undefined = claimChild(this._engine, { pid: this.#pid, trace: this.#trace, tell });
    const release = (): void => {
      unclaim?.();
      unclaim = undefined;
    };
    this.#backlog = this.active ? this.#backlog.filter(([pid]) => this.#pid === 0 || pid === this.#pid) : [];
    return release;
  }

  /** @internal Moves on to the next status, once the last one has been seen. */
  protected override _resume(): void {
    const { iterating, wake } = this._extend();
    if (!this.active || this.pending || this.#backlog.length === 0 || (iterating && !wake)) return;
    [this.#rpid, this.#rstatus] = this.#backlog.shift()!;
    this.#bereft = this.#isLast(this.#rstatus);
    if (this.#bereft) this._engine.deactivate(this);
    this._engine.feed(this, this.#rstatus === undefined ? ERROR : CHILD);
  }

  #isLast(status: number | undefined): boolean {
    return this.#pid !== 0 && (status === undefined || hasEnded(status));
  }
}
