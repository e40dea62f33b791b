import { suggestion, wrongType } from '../../loop/index.js';
import { Branch } from './branch.js';
import type { Child } from './child.js';
import { Environment } from './environment.js';
import { AlreadyRunningError, ChildStartError, UnknownChildError } from '../report/errors.js';
import type { ChildExit } from '../report/events.js';
import type { Publisher } from '../report/publisher.js';
import type { Clock } from '../services/clock.js';
import { checkRootSpec } from '../spec/check.js';
import type { ChildStatus } from '../report/status.js';
import { rootStatus } from './status.js';

/** One life of the root, which may be waited for before it begins. */
class RootLife {
  readonly ended: Promise<void>;
  settle!: (error: Error | undefined) => void;
  startedAt: number | undefined;
  /** Someone has taken `ended`, and so will hear of a failure. */
  observed = false;

  constructor() {
    this.ended = new Promise((resolve, reject) => (this.settle = (error) => (error ? reject(error) : resolve())));
    this.ended.catch(() => {});
  }
}

/** The root of a tree: starts it, stops it, and finds its children by path. */
export class Tree {
  readonly root: Branch;
  #life = new RootLife();
  #lastExit: ChildExit | null = null;
  #changes: Promise<unknown> = Promise.resolve();

  constructor(
    spec: unknown,
    clock: Clock,
    publisher: Publisher,
    /** Hears of a failure that no one else will. */
    private readonly unobserved: (error: Error) => void,
  ) {
    const { id, tree } = checkRootSpec(spec);
    this.root = new Branch(tree, new Environment(clock, publisher), id, null);
  }

  get ended(): Promise<void> {
    this.#life.observed = true;
    return this.#life.ended;
  }

  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      const { root } = this;
      if (root.machine) throw new AlreadyRunningError(root.name);
      if (this.#life.startedAt !== undefined) this.#life = new RootLife();
      const life = this.#life;
      life.startedAt = root.env.clock.now();
      let booted = false;
      root.boot({
        ready: () => {
          booted = true;
          resolve();
        },
        ended: (error) => {
          const expected = error === undefined;
          this.#lastExit = { failed: !expected, error, expected, code: null, signal: null, uptime: this.#uptime() };
          life.settle(error);
          if (!booted) reject(bootError(root.name, error));
          else if (error && !life.observed) this.unobserved(error);
        },
      });
    });
  }

  async stop(force: boolean): Promise<void> {
    if (!this.root.machine) {
      // Someone may be waiting for the end of a life that has not begun.
      this.#life.startedAt ??= this.root.env.clock.now();
      return this.#life.settle(undefined);
    }
    const { ended } = this.#life;
    this.root.machine.shutDown(force);
    await ended.catch(() => {});
  }

  status(): ChildStatus {
    return rootStatus(this.root, this.#uptime(), this.#lastExit);
  }

  find(path: unknown): Child | undefined {
    if (typeof path !== 'string') throw wrongType('id', "a child's id or path", path);
    let branch: Branch | undefined = this.root;
    let child: Child | undefined;
    for (const id of path.split('/')) {
      child = branch?.children.get(id);
      branch = child?.branch;
    }
    return child;
  }

  /** Like `find`, for a child that must exist. */
  get(path: unknown): Child {
    const child = this.find(path);
    if (child) return child;
    throw new UnknownChildError(path as string, suggestion(path as string, [...pathsBelow(this.root)]));
  }

  /** Runs reloads and upgrades one after another, since each must know what it would go back to. */
  inTurn(change: () => Promise<void>): Promise<void> {
    const done = this.#changes.then(change);
    this.#changes = done.catch(() => {});
    return done;
  }

  #uptime(): number {
    return this.root.env.clock.now() - (this.#life.startedAt ?? 0);
  }
}

function bootError(name: string, error: Error | undefined): ChildStartError {
  if (error instanceof ChildStartError) return error;
  if (!error) return new ChildStartError(name, 'was stopped before all its children were ready');
  return new ChildStartError(name, `gave up before all its children were ready (${error.message})`, error);
}

function* pathsBelow(branch: Branch): Generator<string> {
  // A pool's ids are many, and no one types them.
  if (branch.plan.template) return;
  for (const child of branch.children.values()) {
    yield child.path;
    if (child.branch) yield* pathsBelow(child.branch);
  }
}
