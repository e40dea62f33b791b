import { type Signal, suggestion, toSignalNumber, wrongType } from '../../loop/index.js';
import type { BuiltInRun } from '../kinds/host.js';
import {
  calls,
  type Child,
  isOpen,
  isOutdated,
  lastGood,
  type Machine,
  memberById,
  membersOf,
  nameOf,
  outlineOf,
  type Problem,
  reload,
  startAll,
  summarize,
  takenPath,
  upgrade,
  type UpgradeSummary,
  type Waiter,
} from '../machine/index.js';
import { isSameSort, joinPath, type Outline } from '../machine/rules.js';
import {
  AlreadyRunningError,
  DuplicateChildError,
  MaxChildrenError,
  NotRunningError,
  SupervisorError,
  UnknownChildError,
} from '../report/errors.js';
import type { ChildExit } from '../report/events.js';
import type { Publisher } from '../report/publisher.js';
import type { ChildState, ChildStatus } from '../report/status.js';
import type { Clock } from '../services/clock.js';
import { Commons } from '../services/commons.js';
import { checkChildSpec, checkRootSpec } from '../spec/check.js';
import { snapshot } from '../spec/copy.js';
import type { Plan } from '../spec/plan.js';
import type { Terminal } from '../spec/run.js';
import type { ChildSpec } from '../spec/types.js';
import { planOf, toOutline } from './plans.js';
import { foresee, make } from './pool.js';
import { errorOf, exits } from './problems.js';
import { RootPromises } from './root-promises.js';
import { Runtime } from './runtime.js';
import type { ChildSeat } from './seat.js';
import { stateOf, statusOf } from './status.js';

/** Turns each call into one input of the machine, and the machine's answer into the call's result. */
export class Tree {
  readonly runtime: Runtime;
  readonly promises: RootPromises;

  /** `unobserved` hears of a failure that no one else will. */
  constructor(spec: unknown, clock: Clock, publisher: Publisher, unobserved: (error: Error) => void) {
    this.promises = new RootPromises(() => this.name, unobserved);
    this.runtime = new Runtime(checkRootSpec(spec), new Commons(clock, publisher), this.promises);
  }

  get root(): ChildSeat {
    return this.runtime.seatOf(this.#m.root);
  }

  get name(): string {
    return nameOf(this.#m.root);
  }

  get isRunning(): boolean {
    return this.promises.isRunning;
  }

  get ended(): Promise<void> {
    return this.promises.ended;
  }

  get #m(): Machine {
    return this.runtime.m;
  }

  async start(): Promise<void> {
    if (this.isRunning) throw new AlreadyRunningError(this.name);
    const booted = this.promises.begin();
    calls.startRoot(this.#m);
    this.runtime.drive();
    return booted;
  }

  stop(force: boolean): Promise<void> {
    const stopped = this.promises.stopped();
    calls.stopRoot(this.#m, force);
    this.runtime.drive();
    return stopped;
  }

  async addChild(spec: unknown, parentPath: string): Promise<ChildSeat> {
    const parent = parentPath === '' ? this.#m.root : this.get(parentPath).child;
    const { sort, autoShutdown } = supervisorRulesOf(parent);
    if (sort === 'pool') throw new TypeError(`${nameOf(parent)} is a pool: use spawnChild() to add to it`);
    return this.#add(parent, checkChildSpec(spec, { path: parent.path, autoShutdown }), undefined);
  }

  spawnChild({ child: pool }: ChildSeat, args: unknown[]): Promise<ChildSeat> {
    const { sort, maxChildren } = supervisorRulesOf(pool);
    const name = nameOf(pool);
    if (sort !== 'pool') throw new TypeError(`${name} is not a 'simple_one_for_one' pool: use addChild() to add to it`);
    if (!isOpen(pool)) throw new NotRunningError(name);
    if (pool.branch!.members.size >= maxChildren) throw new MaxChildrenError(name, maxChildren);
    return this.#add(
      pool,
      make(pool, args, () => calls.nextId(pool)),
      args,
    );
  }

  stopChild(id: string): Promise<void> {
    return this.#ask((m, ticket) => calls.stop(m, this.get(id).child, false, ticket()));
  }

  removeChild(id: string): Promise<void> {
    return this.#ask((m, ticket) => calls.stop(m, this.get(id).child, true, ticket()));
  }

  startChild(id: string): Promise<void> {
    return this.#ask((m, ticket) => startAll(m, this.#supervised(id), ticket()));
  }

  restartChild(id: string): Promise<void> {
    return this.#ask((m, ticket) => calls.start(m, this.#supervised(id), 'call', true, ticket()));
  }

  reloadChild(id: string): Promise<void> {
    return this.#ask((m, ticket) => reload(m, this.#supervised(id), ticket()), true);
  }

  async upgrade(spec: unknown, dryRun: boolean): Promise<UpgradeSummary> {
    const outline = toOutline(checkRootSpec(spec));
    const { root } = this.#m;
    if (!isSameSort(root.rules, outline.rules)) {
      throw new TypeError(`an upgrade cannot turn ${this.name} into a pool, or out of one`);
    }
    if (root.run && root.branch!.mode !== 'running') throw new NotRunningError(this.name);
    const taken = takenPath(this.#m, root, outline);
    if (taken) throw new DuplicateChildError(taken);
    const summary = summarize(this.#m, lastGood(this.#m), outline);
    if (!dryRun) await this.#ask((m, ticket) => upgrade(m, outline, ticket()), true);
    return summary;
  }

  async triggerChild(id: string): Promise<ChildExit> {
    const { runtime } = this;
    const child = this.#supervised(id);
    const workers = child.rules.supervisor?.sort === 'instances' ? membersOf(this.#m, child) : [child];
    if (!child.rules.step && !workers.every(({ rules }) => rules.job)) {
      throw new TypeError(`${child.path} is neither a job nor a step`);
    }
    if (workers.some(({ run }) => run)) throw new SupervisorError(child.path, 'is already running');
    if (child.removed) throw errorOf({ why: 'cancelled', path: child.path });
    if (!child.rules.step) {
      if (child.branch && !isOpen(child)) throw new NotRunningError(child.path);
      const ends = workers.map((worker) => runtime.exitOf(calls.runJob(this.#m, worker)));
      runtime.drive();
      const all = await Promise.all(ends);
      return all.find(({ failed }) => failed) ?? all[0];
    }
    const seats = workers.map((worker) => runtime.seatOf(worker));
    const problem = await new Promise<Problem | null>((resolve) => {
      calls.start(this.#m, child, 'call', true, runtime.ticket(resolve));
      runtime.drive();
    });
    if (problem && problem.why !== 'failedStart') throw errorOf(problem);
    const all = seats.map(({ lastExit }) => lastExit).filter((exit) => exit !== null);
    return all.find(({ failed }) => failed) ?? (problem ? exits.get(problem.run)! : all[0]);
  }

  signalChild(id: string, signal: Signal): string[] {
    const signum = toSignalNumber(signal, 'signal');
    const signalled = (child: Child): string[] => {
      if (child.branch) return membersOf(this.#m, child).flatMap(signalled);
      return this.runtime.hostOf(child.run)?.body?.signal?.(signum) ? [child.path] : [];
    };
    const { child } = this.get(id);
    const paths = signalled(child);
    if (paths.length === 0) throw new SupervisorError(child.path, 'has no process that runs');
    return paths;
  }

  attach(seat: ChildSeat): Terminal {
    const terminal = this.runOf(seat)?.attach?.();
    if (terminal) return terminal;
    if (seat.child.branch) throw new TypeError(`${seat.path} is a supervisor; name one of its children`);
    if (!seat.plan.given.pty) throw new TypeError(`${seat.path} has no terminal; give it the option "pty"`);
    throw new SupervisorError(seat.path, 'is not running');
  }

  status(seat = this.root): ChildStatus {
    return statusOf(this.runtime, seat);
  }

  stateOf({ child }: ChildSeat): ChildState {
    return stateOf(this.#m, child);
  }

  runOf({ child }: ChildSeat): BuiltInRun | undefined {
    return this.runtime.hostOf(child.run)?.body;
  }

  specOf(seat: ChildSeat): ChildSpec {
    const { child } = seat;
    const isDue = this.#m.state.children.has(child.key) && isOutdated(this.#m, child);
    return toSpec(isDue ? toOutline(foresee(seat)) : outlineOf(this.#m, child));
  }

  find(path: unknown): ChildSeat | undefined {
    if (typeof path !== 'string') throw wrongType('id', "a child's id or path", path);
    let child: Child | undefined = this.#m.root;
    for (const id of path.split('/')) child = memberById(this.#m, child, id);
    return child && this.runtime.seatOf(child);
  }

  /** Like `find`, for a child that must exist. */
  get(path: unknown): ChildSeat {
    const seat = this.find(path);
    if (seat) return seat;
    throw new UnknownChildError(path as string, suggestion(path as string, pathsBelow(this.#m, this.#m.root)));
  }

  /** A child whose supervisor runs. */
  #supervised(path: string): Child {
    const { child } = this.get(path);
    const parent = this.#m.parentOf(child)!;
    if (!isOpen(parent)) throw new NotRunningError(nameOf(parent));
    return child;
  }

  #add(parent: Child, plan: Plan, args: unknown[] | undefined): Promise<ChildSeat> {
    const { runtime } = this;
    const { id } = plan.rules;
    if (parent.run && !isOpen(parent)) throw new NotRunningError(nameOf(parent));
    if (calls.isTaken(this.#m, parent, id)) throw new DuplicateChildError(joinPath(parent.path, id));
    return new Promise((resolve, reject) => {
      const ticket = runtime.ticket((problem) => (problem ? reject(errorOf(problem)) : resolve(seat)));
      const seat = runtime.seatOf(calls.add(this.#m, parent, toOutline(plan), ticket));
      seat.args = args;
      runtime.drive();
    });
  }

  /** What is wanted changes at once. With `soon`, the first event of that comes only after the call has returned. */
  #ask(input: (m: Machine, ticket: () => Waiter) => void, soon = false): Promise<void> {
    const { runtime } = this;
    return new Promise((resolve, reject) => {
      input(runtime.m, () => runtime.ticket((problem) => (problem ? reject(errorOf(problem)) : resolve())));
      if (soon) queueMicrotask(() => runtime.drive());
      else runtime.drive();
    });
  }
}

function supervisorRulesOf({ rules, path }: Child): NonNullable<Child['rules']['supervisor']> {
  if (!rules.supervisor) throw new TypeError(`${path} is not a supervisor`);
  return rules.supervisor;
}

function toSpec({ rules, children }: Outline): ChildSpec {
  const { given, instance } = planOf(rules);
  const spec: Record<string, unknown> = { ...snapshot(given), id: rules.id };
  if (instance) delete spec.instances;
  if (rules.supervisor?.sort === 'list') spec.children = children.map(toSpec);
  return spec as unknown as ChildSpec;
}

function pathsBelow(m: Machine, parent: Child): string[] {
  // A pool's ids are many, and no one types them.
  if (parent.rules.supervisor?.sort === 'pool') return [];
  return membersOf(m, parent).flatMap((child) => [child.path, ...pathsBelow(m, child)]);
}
