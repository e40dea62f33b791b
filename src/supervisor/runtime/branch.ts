import { isThenable } from '../../loop/index.js';
import { Child } from './child.js';
import type { Environment } from './environment.js';
import {
  ChildStartError,
  DuplicateChildError,
  MaxChildrenError,
  NotRunningError,
  RestartLimitError,
} from '../report/errors.js';
import { type Ending, Machine } from '../machine/machine.js';
import { Slot, type Wish } from '../machine/slot.js';
import { checkChildSpec, joinPath } from '../spec/check.js';
import type { Plan, TreePlan } from '../spec/plan.js';

/** Hears how one life of a supervisor goes. */
export interface Life {
  /** All its children are ready, or it has done its work before they were. */
  ready(): void;
  /** `error` is undefined after a stop or an auto-shutdown. */
  ended(error: Error | undefined): void;
}

/** One supervisor in a tree: its children, and a new state machine for each of its lives. */
export class Branch {
  /** The children that each life begins with, in order. */
  roster = new Set<Child>();
  /** The present children by id, in order. */
  children = new Map<string, Child>();
  machine: Machine<Child> | null = null;
  #spawned = 0;
  /** Children that were stopped while it waited for its next life, which begins without them. */
  readonly #heldDown = new Set<Child>();

  constructor(
    public plan: TreePlan,
    readonly env: Environment,
    /** Its path, or the root's id. */
    public name: string,
    /** Its place in the supervisor above. */
    readonly owner: Child | null,
  ) {
    for (const child of plan.children) this.roster.add(new Child(child, this, false));
    this.#reset();
  }

  get path(): string {
    return this.owner ? this.name : '';
  }

  get open(): boolean {
    return this.machine?.open ?? false;
  }

  /** Whether its next life begins by starting this child. */
  willStart(child: Child): boolean {
    if (this.machine) return this.roster.has(child);
    return this.children.get(child.plan.id) === child && !this.#heldDown.has(child);
  }

  boot(life: Life): void {
    const children = [...this.children.values()];
    for (const child of children) {
      child.slot = new Slot(child);
      child.restarts = 0;
    }
    const ended = (ending: Ending<Child>): void => {
      this.machine = null;
      this.#reset();
      if (ending.why === 'autoShutdown') life.ready();
      life.ended(errorOf(ending));
    };
    this.machine = new Machine(this.plan, { booted: () => life.ready(), ended }, this.env.clock);
    const wanted = (slot: Slot<Child>): boolean => !this.#heldDown.has(slot.member);
    this.machine.boot(
      children.map((child) => child.slot),
      wanted,
    );
  }

  async add(spec: unknown): Promise<Child> {
    if (this.plan.template) throw new TypeError(`${this.name} is a pool: use spawnChild() to add to it`);
    const child = this.#admit(checkChildSpec(spec, { path: this.path, autoShutdown: this.plan.autoShutdown }));
    // What is added to a tree at rest is part of its spec.
    if (!this.#root().machine) this.roster.add(child);
    if (this.open) await this.start(child, 'add', false);
    return child;
  }

  async spawn(args: unknown[]): Promise<Child> {
    const { template, maxChildren = Infinity, autoShutdown } = this.plan;
    if (!template) throw new TypeError(`${this.name} is not a 'simple_one_for_one' pool: use addChild() to add to it`);
    if (!this.open) throw new NotRunningError(this.name);
    if (this.children.size >= maxChildren) throw new MaxChildrenError(this.name, maxChildren);
    const spec = template(...args);
    if (isThenable(spec)) {
      spec.then(undefined, () => {});
      throw new TypeError(`the template of ${this.name} must return a spec, not a promise of one`);
    }
    let defaultId: string;
    do defaultId = String(++this.#spawned);
    while (this.children.has(defaultId));
    const child = this.#admit(checkChildSpec(spec, { path: this.path, autoShutdown, defaultId }));
    await this.start(child, 'add', false);
    return child;
  }

  /** See `Machine.start`. */
  start(child: Child, trial: 'add' | 'call' | null, replace: boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!this.machine?.open) throw new NotRunningError(this.name);
      // The machine takes a run for up until its end is reported, though it may have failed and be on its way out.
      this.machine.start(child.slot, trial, replace || child.state === 'stopping', (result) => {
        if (result === 'ready') resolve();
        else if (result === 'failed') reject(child.startError);
        else reject(new ChildStartError(child.path, 'was stopped before it was ready'));
      });
    });
  }

  stop(child: Child, wish: Exclude<Wish, 'up'> | 'removed'): Promise<void> {
    return new Promise((resolve) => {
      if (this.machine) return this.machine.stop(child.slot, wish, resolve);
      if (child.wanted && wish !== 'removed') this.#heldDown.add(child);
      child.rest(wish === 'removed');
      resolve();
    });
  }

  /** With `lasting`, or in a tree at rest, it is also missing from later lives. */
  remove(child: Child, lasting: boolean): Promise<void> {
    if (lasting || !this.#root().machine) this.roster.delete(child);
    return this.stop(child, 'removed');
  }

  /** Takes in a child, which goes last and stays down until it is started. */
  enter(child: Child): void {
    child.slot = new Slot(child);
    this.children.set(child.plan.id, child);
    this.machine?.add(child.slot);
  }

  forget(child: Child): void {
    if (this.children.get(child.plan.id) === child) this.children.delete(child.plan.id);
  }

  /** Takes a new spec, whose children are `members`. They go first, in this order. */
  adopt(plan: TreePlan, members: readonly Child[]): void {
    this.plan = plan;
    this.roster = new Set([...members, ...this.roster]);
    const present = members.filter((child) => this.children.get(child.plan.id) === child);
    this.children = new Map([...byId(present), ...this.children]);
    if (!this.machine) return;
    this.machine.rules = plan;
    this.machine.arrange(present.map((child) => child.slot));
  }

  #admit(plan: Plan): Child {
    if (this.machine && !this.open) throw new NotRunningError(this.name);
    if (this.children.has(plan.id)) throw new DuplicateChildError(joinPath(this.path, plan.id));
    const child = new Child(plan, this, true);
    this.enter(child);
    return child;
  }

  /** Goes back to its spec, and so do the supervisors below, which calls may have changed while they were down. */
  #reset(): void {
    const strays = [...this.children.values()].filter((child) => !this.roster.has(child));
    this.children = new Map(byId([...this.roster]));
    this.#heldDown.clear();
    this.#spawned = 0;
    for (const child of strays) child.rest(true);
    for (const { branch } of this.roster) if (branch) branch.#reset();
  }

  #root(): Branch {
    return this.owner ? this.owner.parent.#root() : this;
  }
}

function byId(children: readonly Child[]): [string, Child][] {
  return children.map((child) => [child.plan.id, child]);
}

function errorOf(ending: Ending<Child>): Error | undefined {
  if (ending.why === 'failedBoot') return ending.culprit.startError;
  if (ending.why !== 'giveUp') return undefined;
  return new RestartLimitError(ending.culprit.path, ending.limit, ending.culprit.lastExit?.error);
}
