import type { Child } from './child.js';
import { ContextSource } from '../kinds/context.js';
import { UnresponsiveError } from '../report/errors.js';
import type { ChildExit, SupervisorEvent, SupervisorEventFields } from '../report/events.js';
import type { Alarm } from '../services/clock.js';
import type { Postbox, Receiver } from '../mailbox/postbox.js';
import type { BuiltInRun, Host } from '../kinds/host.js';
import type { Commons } from '../services/commons.js';
import type { Plan } from '../spec/plan.js';
import { formatSeconds } from '../report/wording.js';

/** How long a run that cannot show its readiness must survive in a reload or an upgrade. */
const PROBATION = 1;

/** Takes one run of any kind through its start timeout, its stop and its shutdown timeout, to a single outcome. */
export class Attempt implements Host {
  state: 'starting' | 'running' | 'stopping' | 'ended' = 'starting';
  readonly source: ContextSource;

  // Set by the kinds that have them.
  receiver: Receiver | undefined;
  object: object | undefined;
  exitStatus: { code: number | null; signal: string | null } | undefined;

  readonly #startedAt: number;
  #deadline = Infinity;
  #due: () => void = () => {};
  #run: BuiltInRun | undefined;
  /** What was asked while the kind was still launching, when there was no run to act on. */
  #deferred: (() => void)[] | null = null;
  #alarm: Alarm | undefined;
  #announced = false;
  #signalled = false;
  #expected = false;
  #forced = false;
  #failure: { error: unknown } | undefined;

  constructor(
    readonly child: Child,
    readonly plan: Plan,
    private readonly onProbation: boolean,
  ) {
    this.source = new ContextSource(plan.id, this);
    this.#startedAt = child.env.clock.now();
  }

  get path(): string {
    return this.child.path;
  }

  get family(): string {
    return this.child.family;
  }

  get commons(): Commons {
    return this.child.env;
  }

  get instance(): number | undefined {
    return this.plan.instance;
  }

  get shutdownTimeout(): number {
    return this.plan.shutdownTimeout;
  }

  get postbox(): Postbox {
    return this.child.desk.postbox;
  }

  get replaces(): BuiltInRun | undefined {
    const { current } = this.child;
    return current && current !== this && this.state === 'starting' ? current.#run : undefined;
  }

  renew(): void {
    const { child, plan } = this;
    const overlaps = child.env.canOverlap(child, plan.launcher, plan.launcher);
    (overlaps ? child.reload(plan) : child.parent.start(child, null, true)).catch(() => {});
  }

  extend(seconds: number): void {
    if (this.state !== 'running' && this.commons.clock.now() + seconds > this.#deadline)
      this.#after(seconds, this.#due);
  }

  get pid(): number | null {
    return this.#run?.pid ?? null;
  }

  get uptime(): number {
    return this.child.env.clock.now() - this.#startedAt;
  }

  get forced(): boolean {
    return this.#forced;
  }

  /** What it is being waited for, in words that follow "waiting for". */
  get awaited(): string | null {
    if (this.state === 'stopping') return this.#forced ? 'it to end, after being forced' : 'it to stop';
    if (this.state !== 'starting') return null;
    if (this.plan.rules.step) return 'it to finish';
    return this.#signalled
      ? `it to survive ${formatSeconds(PROBATION)}`
      : (this.#run?.awaits ?? this.plan.launcher.awaits ?? null);
  }

  begin(): void {
    const { launcher, rules, startTimeout } = this.plan;
    const deferred: (() => void)[] = (this.#deferred = []);
    if (!launcher.tree) this.child.env.countRuns(1);
    try {
      this.#run = launcher.launch(this);
    } catch (error) {
      this.#failure = { error };
      return this.#end();
    } finally {
      this.#deferred = null;
    }
    this.#run.ended.then(
      () => this.#end(),
      (error: unknown) => {
        if (!this.source.isAbort(error)) this.#failure ??= { error };
        this.#end();
      },
    );
    this.announce();
    for (const action of deferred) action();
    if (!this.#run.awaits && !launcher.awaits && !rules.step) this.ready();
    if (this.state !== 'starting' || this.#signalled || startTimeout === Infinity) return;
    this.#after(startTimeout, () => {
      this.#run?.catchUp?.();
      if (this.#signalled) return;
      const obstacle = this.#run?.obstacle ? ` (${this.#run.obstacle})` : '';
      const message = `was not ready within ${formatSeconds(startTimeout)}, waiting for ${this.awaited}${obstacle}`;
      this.fail(new UnresponsiveError('startTimeout', message));
    });
  }

  /** Emits `start`, once. A supervisor calls this early, so that it comes before the events of its children. */
  announce(): void {
    if (this.#announced) return;
    this.#announced = true;
    this.emit('start', { pid: this.pid });
  }

  emit<T extends keyof SupervisorEventFields>(type: T, fields: SupervisorEventFields[T]): void {
    this.child.env.emit({ type, path: this.child.path, ...fields } as SupervisorEvent);
  }

  /** Opens the run's mailbox to senders. */
  expose(receiver: Receiver): void {
    this.receiver = receiver;
    this.child.exposed(this);
  }

  ready(): void {
    if (this.#deferred) return void this.#deferred.push(() => this.ready());
    if (this.state !== 'starting' || this.#signalled || this.plan.rules.step) return;
    this.#signalled = true;
    if (this.onProbation && this.plan.launcher.unproven) this.#after(PROBATION, () => this.#becomeReady());
    else this.#becomeReady();
  }

  /** Stops the run, which then counts as failed however it ends. */
  fail(error: unknown): void {
    if (this.state === 'ended' || this.source.isAbort(error)) return;
    this.#failure ??= { error };
    this.child.retire(this, this.#failure.error);
    this.#stop();
  }

  stop(): void {
    this.#expected ||= !this.#failure;
    this.#stop();
  }

  kill(): void {
    this.#expected ||= !this.#failure;
    this.#force(null);
  }

  #becomeReady(): void {
    this.#alarm?.stop();
    this.state = 'running';
    this.emit('ready', { pid: this.pid, uptime: this.uptime });
    this.child.attemptReady(this);
  }

  #stop(): void {
    if (this.#deferred) return void this.#deferred.push(() => this.#stop());
    if (this.state === 'stopping' || this.state === 'ended') return;
    const timeout = this.plan.shutdownTimeout;
    if (timeout === 0) return this.#force(null);
    this.state = 'stopping';
    this.#after(timeout, () => this.#force(timeout));
    this.emit('stop', { pid: this.pid, timeout });
    if (!this.#forced) this.#tell('stop');
  }

  #force(timeout: number | null): void {
    if (this.#deferred) return void this.#deferred.push(() => this.#force(timeout));
    if (this.#forced || this.state === 'ended') return;
    this.#forced = true;
    this.state = 'stopping';
    this.#after(this.plan.kind.killGrace, () => {
      this.emit('abandoned', { pid: this.pid });
      this.#end();
    });
    this.emit('kill', { pid: this.pid, timeout });
    this.#tell('kill');
  }

  #tell(method: 'stop' | 'kill'): void {
    try {
      this.#run?.[method]();
    } catch (error) {
      this.#failure ??= { error };
    }
    this.source.stop();
  }

  #after(seconds: number, callback: () => void): void {
    this.#alarm?.stop();
    this.#deadline = this.commons.clock.now() + seconds;
    this.#due = callback;
    this.#alarm = seconds === Infinity ? undefined : this.child.env.clock.after(seconds, callback);
  }

  #end(): void {
    if (this.state === 'ended') return;
    const stepDone = this.plan.rules.step && this.state === 'starting' && !this.#failure;
    this.state = 'ended';
    this.#alarm?.stop();
    const exit: ChildExit = {
      failed: this.#failure !== undefined,
      error: this.#failure?.error,
      expected: this.#expected,
      code: this.exitStatus?.code ?? null,
      signal: this.exitStatus?.signal ?? null,
      uptime: this.uptime,
    };
    this.child.retire(this, exit.error);
    this.source.end();
    if (stepDone) this.emit('ready', { pid: this.pid, uptime: exit.uptime });
    this.child.attemptEnded(this, exit);
    if (!this.plan.launcher.tree) this.child.env.countRuns(-1);
  }
}
