import type { ChildState, ChildStatus } from './report/status.js';
import type { ChildSeat } from './runtime/seat.js';
import type { Tree } from './runtime/tree.js';
import type { Terminal } from './spec/run.js';
import type { ChildSpec, MethodName } from './spec/types.js';

/** What a handle is typed with when no class is named: any method, with any arguments. */
export type AnyMethods = Record<string, (...args: unknown[]) => unknown>;

/** The methods of `T`, each giving a promise of its result. */
export type Calls<T> = {
  readonly [K in MethodName<T>]: T[K] extends (...args: infer A) => infer R
    ? (...args: A) => Promise<Awaited<R>>
    : never;
};

/** The methods of `T`, each giving nothing. */
export type Casts<T> = {
  readonly [K in MethodName<T>]: T[K] extends (...args: infer A) => unknown ? (...args: A) => void : never;
};

/** A child as seen from outside. It stays valid across restarts, of the child and of the supervisors above it. */
export interface ChildHandle<T = AnyMethods> {
  /** Its id among its siblings. */
  readonly id: string;
  /** The ids from below the root down to this child, joined by slashes. */
  readonly path: string;
  /** Where it is in its life, right now. */
  readonly state: ChildState;
  /** The pid of its present run, if that has one. */
  readonly pid: number | undefined;
  /** How often its supervisor has restarted it, alone or in a group. */
  readonly restarts: number;
  /** A copy of the spec that its next run follows. */
  readonly spec: ChildSpec;
  /** `call.name(...args)` sends a message, and gives a promise of the method's result. */
  readonly call: Calls<T>;
  /** `cast.name(...args)` sends a message, and returns at once. */
  readonly cast: Casts<T>;
  /** The live instance of an object with `access: 'unsafe'`. Waits out a restart. */
  unsafeInstance(): Promise<T>;
  /** Adds to this child, if it is a `simple_one_for_one` pool. */
  spawnChild<U = AnyMethods>(...args: unknown[]): Promise<ChildHandle<U>>;
  /** Connects to the terminal of its present run. It throws unless that is a process with a `pty`. */
  attach(): Terminal;
  /** A snapshot of this child and all below it. */
  status(): ChildStatus;
}

/** @internal */
export class Handle<T> implements ChildHandle<T> {
  readonly #tree: Tree;
  readonly #seat: ChildSeat;
  #calls: Calls<T> | undefined;
  #casts: Casts<T> | undefined;

  constructor(tree: Tree, seat: ChildSeat) {
    this.#tree = tree;
    this.#seat = seat;
  }

  get id(): string {
    return this.#seat.child.rules.id;
  }

  get path(): string {
    return this.#seat.path;
  }

  get state(): ChildState {
    return this.#tree.stateOf(this.#seat);
  }

  get pid(): number | undefined {
    return this.#tree.runOf(this.#seat)?.pid;
  }

  get restarts(): number {
    return this.#seat.child.restarts;
  }

  get spec(): ChildSpec {
    return this.#tree.specOf(this.#seat);
  }

  get call(): Calls<T> {
    return (this.#calls ??= methodsThat((method, args) => this.#seat.call(method, args)) as Calls<T>);
  }

  get cast(): Casts<T> {
    return (this.#casts ??= methodsThat((method, args) => this.#seat.cast(method, args)) as Casts<T>);
  }

  unsafeInstance(): Promise<T> {
    return this.#seat.object() as Promise<T>;
  }

  async spawnChild<U>(...args: unknown[]): Promise<ChildHandle<U>> {
    return new Handle(this.#tree, await this.#tree.spawnChild(this.#seat, args));
  }

  attach(): Terminal {
    return this.#tree.attach(this.#seat);
  }

  status(): ChildStatus {
    return this.#tree.status(this.#seat);
  }
}

function methodsThat(send: (method: string, args: unknown[]) => unknown): object {
  return new Proxy(Object.create(null) as object, {
    get(_, method) {
      // `await` and JSON.stringify() look these up on any object, and must not send a message by that.
      if (typeof method === 'symbol' || method === 'then' || method === 'toJSON') return undefined;
      return (...args: unknown[]) => send(method, args);
    },
  });
}
