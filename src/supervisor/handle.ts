import type { Child } from './runtime/child.js';
import type { MethodName } from './spec/types.js';
import type { ChildState, ChildStatus } from './report/status.js';
import { childStatus } from './runtime/status.js';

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
  /** `call.name(...args)` sends a message, and gives a promise of the method's result. */
  readonly call: Calls<T>;
  /** `cast.name(...args)` sends a message, and returns at once. */
  readonly cast: Casts<T>;
  /** The live instance of an object with `access: 'unsafe'`. Waits out a restart. */
  unsafeInstance(): Promise<T>;
  /** Adds to this child, if it is a `simple_one_for_one` pool. */
  spawnChild<U = AnyMethods>(...args: unknown[]): Promise<ChildHandle<U>>;
  /** A snapshot of this child and all below it. */
  status(): ChildStatus;
}

/** @internal */
export class Handle<T> implements ChildHandle<T> {
  readonly #child: Child;
  #calls: Calls<T> | undefined;
  #casts: Casts<T> | undefined;

  constructor(child: Child) {
    this.#child = child;
  }

  get id(): string {
    return this.#child.plan.id;
  }

  get path(): string {
    return this.#child.path;
  }

  get state(): ChildState {
    return this.#child.state;
  }

  get pid(): number | undefined {
    return this.#child.current?.pid ?? undefined;
  }

  get restarts(): number {
    return this.#child.restarts;
  }

  get call(): Calls<T> {
    return (this.#calls ??= methodsThat((method, args) => this.#child.desk.call(method, args)) as Calls<T>);
  }

  get cast(): Casts<T> {
    return (this.#casts ??= methodsThat((method, args) => this.#child.desk.cast(method, args)) as Casts<T>);
  }

  unsafeInstance(): Promise<T> {
    return this.#child.desk.instance() as Promise<T>;
  }

  async spawnChild<U>(...args: unknown[]): Promise<ChildHandle<U>> {
    const { branch, path } = this.#child;
    if (!branch) throw new TypeError(`${path} is not a supervisor`);
    return new Handle(await branch.spawn(args));
  }

  status(): ChildStatus {
    return childStatus(this.#child);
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
