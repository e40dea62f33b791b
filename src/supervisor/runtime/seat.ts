import { periodic, type PeriodicWatcher } from '../../watchers/index.js';
import { calls, type Child, isServing, isWanted, mayRunAgain } from '../machine/index.js';
import { type MailboxLimits, Sender } from '../mailbox/sender.js';
import { ChildRestartedError } from '../report/errors.js';
import type { ChildExit, SupervisorEvent, SupervisorEventFields } from '../report/events.js';
import type { Alarm } from '../services/clock.js';
import type { Seat } from '../services/commons.js';
import { watchFiles } from '../services/watch/files.js';
import type { Plan } from '../spec/plan.js';
import type { Schedule } from '../spec/types.js';
import type { Driver } from './driver.js';
import { planOf } from './plans.js';

/** What is kept for a child from one run to the next, and is not plain data: its mailbox, watchers and last error. */
export class ChildSeat implements Seat {
  lastExit: ChildExit | null = null;
  /** For a pool's member, those of `spawnChild()`. */
  args: unknown[] | undefined;
  /** The instance of its class that is in service. */
  served: object | undefined;
  /** It has had a run since all was last released. Until then, its path may still be another child's. */
  holds = false;

  #sender: Sender | undefined;
  #seekers: { resolve(instance: unknown): void; reject(error: unknown): void }[] | undefined;
  #files: { readonly of: string; readonly watcher: Alarm } | undefined;
  #timetable: PeriodicWatcher | undefined;
  #delay: Alarm | undefined;

  constructor(
    readonly driver: Driver,
    readonly child: Child,
  ) {}

  get plan(): Plan {
    return planOf(this.child.rules);
  }

  get path(): string {
    return this.child.path;
  }

  get family(): string {
    const { path } = this;
    return this.plan.instance ? path.slice(0, path.lastIndexOf('/')) : path;
  }

  /** In epoch seconds. */
  get nextRun(): number | null {
    const timetable = this.#timetable;
    return timetable?.active && Number.isFinite(timetable.at) ? timetable.at : null;
  }

  get sender(): Sender {
    return (this.#sender ??= new Sender(this.path, this.driver.commons.clock, (method, error) => {
      this.emit('warning', { message: `dropped a cast of ${method}()`, error });
    }));
  }

  emit<T extends keyof SupervisorEventFields>(type: T, fields: SupervisorEventFields[T]): void {
    // The root's news comes through start() and `ended`.
    if (this.child.parent === null) return;
    this.driver.commons.publisher.emit({ type, path: this.path, ...fields } as SupervisorEvent);
  }

  async call(method: string, args: unknown[]): Promise<unknown> {
    const limits = this.#limits();
    if (!this.#isServed()) throw this.#stoppedError();
    return this.sender.call(method, args, limits);
  }

  /** A cast to a stopped child is dropped, as one is that waited when the child stopped. */
  cast(method: string, args: unknown[]): void {
    const limits = this.#limits();
    if (this.#isServed()) this.sender.cast(method, args, limits);
  }

  async object(): Promise<unknown> {
    const { plan, child, path } = this;
    if (!plan.launcher.unsafe) throw new TypeError(`${path}: unsafeInstance() needs an object with access: 'unsafe'`);
    if (this.served && child.run?.stage === 'up' && !child.run.ending) return this.served;
    if (!mayRunAgain(this.driver.m, child)) throw this.#stoppedError();
    return new Promise((resolve, reject) => (this.#seekers ??= []).push({ resolve, reject }));
  }

  /** A run is in service, with this instance if it has one. */
  offer(object: object | undefined, hasMailbox: boolean): void {
    this.served = object;
    for (const seeker of this.#seekers?.splice(0) ?? []) seeker.resolve(object);
    // An upgrade has taken the mailbox away.
    if (!hasMailbox) this.#sender?.detach(null, undefined);
  }

  /** Replaces the alarm of its restart delay. */
  delay(seconds: number): void {
    const { driver, child } = this;
    this.#delay?.stop();
    this.#delay = undefined;
    if (seconds === Infinity) return;
    this.#delay = driver.commons.clock.after(seconds, () => {
      calls.delayIsOver(driver.m, child);
      driver.drive();
    });
  }

  /** Brings what is watched and held into line with the machine's state. */
  review(): void {
    const { child, plan, driver } = this;
    this.watch();
    if (!child.onDuty) this.#timetable = void this.#timetable?.stop();
    else this.#timetable ??= this.#schedule(plan.schedule!);

    if (!child.busy && !isWanted(driver.m, child)) this.#release();
    else if (this.holds && !child.renewal && !child.candidate && (isServing(child) || !child.run)) {
      driver.commons.release(this, plan.launcher);
    }
  }

  watch(): void {
    const { child, plan, driver } = this;
    const wanted = plan.watch && calls.heedsFiles(driver.m, child) ? JSON.stringify(plan.watch) : undefined;
    if (wanted === this.#files?.of) return;
    this.#files?.watcher.stop();
    this.#files = undefined;
    if (wanted === undefined) return;
    const changed = (file: string): void => {
      if (calls.heedsFiles(driver.m, child)) this.emit('change', { file });
      // A listener may have stopped it.
      if (calls.heedsFiles(driver.m, child)) calls.start(driver.m, child, null, true, null);
      driver.drive();
    };
    const warn = (message: string, error: unknown): void => this.emit('warning', { message, error });
    this.#files = { of: wanted, watcher: watchFiles(plan.watch!, driver.commons, changed, warn) };
  }

  #schedule({ cron, timezone }: Schedule): PeriodicWatcher {
    const due = (): void => {
      calls.jobIsDue(this.driver.m, this.child);
      this.driver.drive();
    };
    try {
      return periodic({ cron, timezone }, due);
    } catch (error) {
      // The pattern's last time has passed since the spec was checked.
      this.emit('warning', { message: 'will never run', error });
      return periodic({ at: Infinity }, due);
    }
  }

  /** No run will come, unless an upgrade goes back. */
  #release(): void {
    if (this.holds) this.driver.commons.release(this, null);
    this.holds = false;
    if (mayRunAgain(this.driver.m, this.child)) return;
    this.#sender?.detach(null, this.lastExit?.error);
    for (const seeker of this.#seekers?.splice(0) ?? []) seeker.reject(this.#stoppedError());
  }

  // While a tree stops, no child is wanted, but those that stop last still serve the others.
  #isServed(): boolean {
    return this.child.run !== null || mayRunAgain(this.driver.m, this.child);
  }

  #limits(): MailboxLimits {
    const { mailbox } = this.plan.launcher;
    if (!mailbox) throw new TypeError(`${this.path}: calls and casts need an object or thread with mailbox: true`);
    return mailbox;
  }

  #stoppedError(): ChildRestartedError {
    return new ChildRestartedError(this.path, 'is stopped, and no restart is due', this.lastExit?.error);
  }
}
