import { periodic, type PeriodicWatcher } from '../../watchers/index.js';
import { Attempt } from './attempt.js';
import { Branch } from './branch.js';
import type { Environment } from './environment.js';
import { ChildStartError } from '../report/errors.js';
import { type ChildExit, describeExit, isFinding } from '../report/events.js';
import type { Alarm } from '../services/clock.js';
import type { ChildRules } from '../machine/rules.js';
import { type Member, Slot, type Verdict } from '../machine/slot.js';
import { Desk } from '../mailbox/desk.js';
import { watchFiles } from '../services/watch/files.js';
import { joinPath } from '../spec/check.js';
import type { Plan } from '../spec/plan.js';
import type { ChildState } from '../report/status.js';
import { messageOf } from '../report/wording.js';

interface Reload {
  readonly candidate: Attempt;
  /** The run that is not the current one: first the candidate, then the one that it replaced. */
  other: Attempt;
  settle(error?: Error): void;
}

/**
 * A place in the tree, which outlives its runs and its supervisor's restarts. It carries out the state machine's
 * orders, and hides from it that a reload has two runs and that a job has none for a while.
 */
export class Child implements Member {
  readonly path: string;
  /** Its own children, if it is a supervisor. */
  readonly branch: Branch | undefined;
  slot: Slot<Child> = new Slot(this);
  current: Attempt | null = null;
  restarts = 0;
  lastExit: ChildExit | null = null;
  /** The timetable of a job that is in service. */
  timetable: PeriodicWatcher | null = null;
  /** An upgrade is starting it. */
  onProbation = false;

  #desk: Desk | undefined;
  #reload: Reload | null = null;
  #files: Alarm | null = null;
  /** The end of a run that the state machine has yet to judge. */
  #unjudged: Attempt | null = null;

  constructor(
    public plan: Plan,
    readonly parent: Branch,
    /** It came from a call, and not from its supervisor's spec. */
    readonly added: boolean,
  ) {
    this.path = joinPath(parent.path, plan.id);
    this.branch = plan.launcher.tree && new Branch(plan.launcher.tree, parent.env, this.path, this);
  }

  get env(): Environment {
    return this.parent.env;
  }

  get family(): string {
    return this.plan.instance ? this.parent.path : this.path;
  }

  get rules(): ChildRules {
    return this.plan.rules;
  }

  get desk(): Desk {
    return (this.#desk ??= new Desk(this));
  }

  /** Whether it is meant to run, now or once a supervisor above it is back. */
  get wanted(): boolean {
    if (this.parent.open) return this.slot.active;
    return this.parent.willStart(this) && (this.parent.owner?.wanted ?? false);
  }

  get state(): ChildState {
    const state = (this.current ?? this.#reload?.other)?.state ?? 'ended';
    if (state !== 'ended') return state;
    return this.wanted ? 'waiting' : 'stopped';
  }

  /** Why it did not become ready, given that it has failed to. */
  get startError(): ChildStartError {
    return startError(this.path, this.lastExit!);
  }

  /** Takes a new spec. A present run keeps the old one. */
  adopt(plan: Plan): void {
    const watching = this.#files !== null;
    if (JSON.stringify(plan.watch) !== JSON.stringify(this.plan.watch)) this.#unwatch();
    this.plan = plan;
    this.env.release(this, plan.launcher);
    if (watching || this.slot.active) this.#watch();
  }

  start(isRestart: boolean): void {
    const { schedule } = this.plan;
    this.#watch();
    if (!schedule) {
      if (isRestart) this.restarts++;
      return this.#launch();
    }
    const due = (): unknown => this.current ?? this.#launch();
    try {
      this.timetable = periodic(schedule, due);
    } catch (error) {
      // The pattern's last time has passed since the spec was checked.
      this.env.emit({ type: 'warning', path: this.path, message: 'will never run', error });
      this.timetable = periodic({ at: Infinity }, due);
    }
    this.parent.machine?.ready(this.slot);
  }

  stop(): void {
    this.#end('stop');
  }

  kill(): void {
    this.#end('kill');
  }

  judged(verdict: Verdict): void {
    const attempt = this.#unjudged;
    this.#unjudged = null;
    if (!attempt) return;
    const exit = this.lastExit!;
    attempt.emit('exit', { ...exit, pid: attempt.pid, next: verdict.next });
    if (verdict.next === 'restart') {
      attempt.emit('restart', { exit, delay: verdict.delay, count: verdict.count, intensity: verdict.intensity });
    } else if (verdict.next === 'giveUp') {
      attempt.emit('giveUp', { exit, supervisor: this.parent.name, ...verdict.limit });
    }
  }

  rest(forget: boolean): void {
    if (forget) this.parent.forget(this);
    // A child that ended by itself is what a change to its files should bring back.
    if (forget || !this.parent.open || this.slot.wish === 'stopped') this.#unwatch();
    else this.#watch();
    this.#release();
  }

  /** Replaces the current run with one that overlaps it. The state machine never hears of this. */
  reload(plan: Plan): Promise<void> {
    return new Promise((resolve, reject) => {
      const candidate = new Attempt(this, plan, true);
      this.#reload = { candidate, other: candidate, settle: (error) => (error ? reject(error) : resolve()) };
      candidate.begin();
    });
  }

  attemptReady(attempt: Attempt): void {
    if (attempt.state !== 'running') return;
    const reload = this.#reload;
    if (attempt === this.current) {
      if (!this.timetable) this.parent.machine?.ready(this.slot);
    } else if (reload && this.current) {
      reload.other = this.current;
      this.current = attempt;
      // Not when the old run has ended: a restart may follow that at once.
      this.adopt(attempt.plan);
      this.exposed(attempt);
      reload.other.stop();
    }
    this.#desk?.offer(attempt);
  }

  /** The run has a mailbox, which can take messages from now on. */
  exposed(attempt: Attempt): void {
    if (attempt === this.current && attempt.receiver) this.desk.postbox.attach(attempt.receiver);
  }

  /** The run will answer no more messages. */
  retire(attempt: Attempt, cause: unknown): void {
    if (attempt.receiver) this.#desk?.postbox.detach(attempt.receiver, cause);
  }

  attemptEnded(attempt: Attempt, exit: ChildExit): void {
    const reload = this.#reload;
    if (attempt === reload?.other) {
      this.#reload = null;
      reload.settle(attempt === reload.candidate ? startError(this.path, exit) : undefined);
      attempt.emit('exit', { ...exit, pid: attempt.pid, next: 'none' });
      if (this.#unjudged) this.#reportEnd();
      return;
    }

    this.current = null;
    this.lastExit = exit;
    if (this.rules.restart === 'temporary') this.#unschedule();
    if (this.timetable) return attempt.emit('exit', { ...exit, pid: attempt.pid, next: 'later' });
    this.#unjudged = attempt;
    if (reload) reload.other.stop();
    else this.#reportEnd();
  }

  #launch(): void {
    this.current = new Attempt(this, this.plan, this.#isOnProbation() && !this.timetable);
    this.current.begin();
  }

  #isOnProbation(): boolean {
    return this.onProbation || (this.parent.owner !== null && this.parent.owner.#isOnProbation());
  }

  #end(how: 'stop' | 'kill'): void {
    const wasScheduled = this.timetable !== null;
    this.#unschedule();
    if (wasScheduled && !this.current) return this.#reportEnd();
    this.#reload?.other[how]();
    this.current?.[how]();
  }

  #reportEnd(): void {
    this.parent.machine?.ended(this.slot, this.#unjudged !== null && this.lastExit!.failed);
  }

  #unschedule(): void {
    this.timetable?.stop();
    this.timetable = null;
  }

  #watch(): void {
    if (!this.plan.watch) return;
    this.#files ??= watchFiles(
      this.plan.watch,
      this.env,
      (file) => {
        if (!this.parent.open || this.slot.wish === 'stopped') return;
        this.env.emit({ type: 'change', path: this.path, file });
        this.parent.machine?.start(this.slot, null, true, () => {});
      },
      (message, error) => this.env.emit({ type: 'warning', path: this.path, message, error }),
    );
  }

  #unwatch(): void {
    this.#files?.stop();
    this.#files = null;
  }

  /** Lets go of what was kept for a next run, here and below, if none will come. */
  #release(): void {
    if (this.wanted) return;
    this.env.release(this, null);
    this.#desk?.close();
    if (!this.branch) return;
    for (const child of new Set([...this.branch.roster, ...this.branch.children.values()])) child.#release();
  }
}

function startError(path: string, exit: ChildExit): ChildStartError {
  // The innermost one names the child that is to blame.
  if (exit.error instanceof ChildStartError) return exit.error;
  const how = `it ${exit.expected && !exit.failed ? 'was stopped' : describeExit(exit)}`;
  const reason = !exit.failed ? `${how} before it was ready` : isFinding(exit.error) ? how : messageOf(exit.error);
  return new ChildStartError(path, `failed to start: ${reason}`, exit.error);
}
