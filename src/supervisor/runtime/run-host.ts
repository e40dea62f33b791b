import { safely } from '../../loop/index.js';
import { ContextSource } from '../kinds/context.js';
import { isIgnore, isShutdown } from '../kinds/endings.js';
import type { BuiltInRun, Host } from '../kinds/host.js';
import {
  calls,
  ended,
  endRun,
  extend,
  fail,
  handsOn,
  isWanted,
  launched,
  mayRunAgain,
  memberById,
  ready,
  type Run,
  timeIsUp,
} from '../machine/index.js';
import type { Link, Sender } from '../mailbox/sender.js';
import { UnresponsiveError } from '../report/errors.js';
import type { ChildExit, SupervisorEventFields } from '../report/events.js';
import { formatSeconds } from '../report/wording.js';
import type { Alarm } from '../services/clock.js';
import type { Commons } from '../services/commons.js';
import type { Plan } from '../spec/plan.js';
import { planOf } from './plans.js';
import type { ChildSeat } from './seat.js';

// Counts the times that the queue of promise callbacks has run dry after a launch.
let turn = 0;
let isCounting = false;

/** Stands between the machine and one run of any kind. It passes orders down and news up, and decides nothing. */
export class RunHost implements Host {
  readonly source: ContextSource;
  /** What its kind has launched. A supervisor has none. */
  body: BuiltInRun | undefined;
  link: Link | undefined;
  object: object | undefined;
  exitStatus: Host['exitStatus'];
  /** Its failure, if `run.failed`. */
  error: unknown;

  #alarm: Alarm | undefined;
  #turn = 0;
  #hadToWait = false;
  #wasForced = false;
  /** It has thrown something that is no failure. */
  #parting: { readonly ignored?: true; readonly reason?: unknown } | undefined;

  constructor(
    readonly seat: ChildSeat,
    readonly run: Run,
    /** The host of the run that serves while this one is on trial. */
    private old: RunHost | undefined,
  ) {
    this.source = new ContextSource(run.rules.id, this);
  }

  get plan(): Plan {
    return planOf(this.run.rules);
  }

  get path(): string {
    return this.seat.path;
  }

  get family(): string {
    return this.seat.family;
  }

  get commons(): Commons {
    return this.seat.driver.commons;
  }

  get instance(): number | undefined {
    return this.plan.instance;
  }

  get state(): Host['state'] {
    const { ending, stage } = this.run;
    return ending === 'ended' ? 'ended' : ending ? 'stopping' : stage === 'starting' ? 'starting' : 'running';
  }

  get forced(): boolean {
    return this.#wasForced;
  }

  get wanted(): boolean {
    const { child, driver } = this.seat;
    const parent = driver.m.parentOf(child);
    // An upgrade may have given its id, or its group's, to a child of another sort.
    const named = this.instance && parent!.removed ? parent! : child;
    return (
      isWanted(driver.m, child) ||
      isWanted(driver.m, memberById(driver.m, driver.m.parentOf(named), named.rules.id) ?? named)
    );
  }

  get settle(): number {
    return this.run.rules.settle;
  }

  get shutdownTimeout(): number {
    return this.run.rules.shutdownTimeout;
  }

  get replaces(): BuiltInRun | undefined {
    return this.old && this.old.run.ending !== 'ended' ? this.old.body : undefined;
  }

  get sender(): Sender {
    return this.seat.sender;
  }

  get pid(): number | null {
    return safely(() => this.body?.pid) ?? null;
  }

  get uptime(): number {
    return this.commons.clock.now() - this.run.startedAt;
  }

  /** What it is being waited for, in words that follow "waiting for". */
  get awaited(): string | null {
    const { ending, stage, rules } = this.run;
    if (ending) return ending === 'forced' ? 'it to end, after being forced' : 'it to stop';
    if (stage === 'up') return null;
    if (rules.step) return 'it to finish';
    if (stage === 'settling' && !rules.supervisor) return `it to survive ${formatSeconds(rules.settle)}`;
    return this.body?.awaits ?? this.plan.launcher.awaits ?? null;
  }

  launch(): void {
    const { launcher } = this.plan;
    this.#turn = presentTurn();
    try {
      if (launcher.launch) this.#follow(launcher.launch(this));
    } catch (error) {
      return this.#end({ error });
    }
    this.emit('start', { pid: this.pid });
    this.#hadToWait = this.body?.awaits !== undefined;
    if (!launcher.awaits && !this.#hadToWait) this.ready();
    launched(this.seat.driver.m, this.run);
  }

  /** Takes over what the last program of this process launched. */
  resume(saved: unknown): void {
    this.#wasForced = this.run.ending === 'forced';
    try {
      this.#follow(this.plan.launcher.resume!(this, saved));
    } catch (error) {
      return this.#end({ error });
    }
    this.#hadToWait = this.body!.awaits !== undefined;
    if (this.run.ending) this.source.stop();
  }

  ready(): void {
    const { driver } = this.seat;
    const isProven = this.body?.proven ?? (!this.plan.launcher.unproven || this.#hadToWait);
    ready(driver.m, this.run, !isProven);
    driver.drive();
  }

  fail(error: unknown): void {
    const { run, seat } = this;
    if (run.ending === 'ended' || this.source.isAbort(error)) return;
    if (this.#takeThrow(error)) fail(seat.driver.m, run);
    else endRun(seat.driver.m, run);
    this.closeMailbox(handsOn(seat.child, run) && mayRunAgain(seat.driver.m, seat.child));
    seat.driver.drive();
  }

  renew(): void {
    calls.retire(this.seat.driver.m, this.run);
    this.seat.driver.drive();
  }

  extend(seconds: number): void {
    extend(this.seat.driver.m, this.run, seconds);
    this.seat.driver.drive();
  }

  emit<T extends keyof SupervisorEventFields>(type: T, fields: SupervisorEventFields[T]): void {
    this.seat.emit(type, fields);
  }

  expose(link: Link): void {
    this.link = link;
    if (!this.old) this.sender.attach(link);
  }

  /** It has proved itself, so it gets the messages that the old run has not begun, and all later ones. */
  serve(): void {
    const { old, link } = this;
    this.old = undefined;
    if (old?.link) this.sender.takeBack(old.link);
    if (old && link) this.sender.attach(link);
    this.body?.settled?.();
    this.seat.offer(this.object, link !== undefined);
  }

  /** It will answer no more messages. With `handOn`, those that it has not begun wait for the next run. */
  closeMailbox(handOn: boolean): void {
    if (!this.link) return;
    if (handOn) this.sender.takeBack(this.link);
    this.sender.detach(this.link, this.error);
  }

  tell(method: 'stop' | 'kill'): void {
    this.#wasForced ||= method === 'kill';
    try {
      this.body?.[method]();
    } catch (error) {
      if (this.#takeThrow(error)) fail(this.seat.driver.m, this.run);
    }
    this.source.stop();
  }

  /** Replaces its one alarm. */
  alarm(seconds: number): void {
    this.#alarm?.stop();
    this.#alarm = seconds === Infinity ? undefined : this.commons.clock.after(seconds, () => this.#timeIsUp());
  }

  overdue(): void {
    if (this.state !== 'starting') return;
    const obstacle = this.body?.obstacle ? ` (${this.body.obstacle})` : '';
    const message = `was not ready within ${formatSeconds(this.run.rules.startTimeout)}, waiting for ${this.awaited}`;
    this.fail(new UnresponsiveError('startTimeout', message + obstacle));
  }

  abandon(): void {
    if (this.run.ending === 'ended') return;
    this.emit('abandoned', { pid: this.pid });
    this.#end(null);
  }

  /** How it ended. */
  exit(): ChildExit {
    const { failed, expected } = this.run;
    const reason = failed ? undefined : this.#parting?.reason;
    const { code = null, signal = null } = this.exitStatus ?? {};
    const exit = { failed, error: this.error, expected, code, signal, uptime: this.uptime };
    return reason === undefined ? exit : { ...exit, reason };
  }

  #follow(body: BuiltInRun): void {
    this.body = body;
    body.ended.then(
      () => this.#end(null),
      (error: unknown) => this.#end({ error }),
    );
  }

  #timeIsUp(): void {
    const alarm = this.#alarm;
    // If it was this process that stalled, the news is waiting.
    this.body?.catchUp?.();
    if (this.#alarm !== alarm) return;
    timeIsUp(this.seat.driver.m, this.run);
    this.seat.driver.drive();
  }

  #end(thrown: { error: unknown } | null): void {
    const { run, seat } = this;
    if (run.ending === 'ended') return;
    const failed = thrown !== null && !this.source.isAbort(thrown.error) && this.#takeThrow(thrown.error);
    ended(seat.driver.m, run, { failed, ignored: !failed && !run.failed && this.#parting?.ignored === true });
    seat.driver.drive();
  }

  /** Whether what the run threw is a failure. The first one is kept. */
  #takeThrow(error: unknown): boolean {
    // Code that has no `ready` is ready once it is launched, which an async function outruns only by a promise.
    const isEarly = this.run.stage !== 'up' || (this.plan.launcher.unproven && this.#turn === turn);
    if (isShutdown(error)) this.#parting ??= { reason: error.reason };
    else if (isIgnore(error) && isEarly) this.#parting ??= { ignored: true };
    else {
      if (!this.run.failed) this.error = error;
      return true;
    }
    return false;
  }
}

function presentTurn(): number {
  if (isCounting) return turn;
  isCounting = true;
  queueMicrotask(() =>
    process.nextTick(() => {
      isCounting = false;
      turn++;
    }),
  );
  return turn;
}
