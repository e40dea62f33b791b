import type { Attempt } from '../runtime/attempt.js';
import type { Child } from '../runtime/child.js';
import { ChildRestartedError } from '../report/errors.js';
import { type MailboxLimits, Postbox } from './postbox.js';

/** Takes the requests that a handle makes of a child's instance, and turns away those that no run will serve. */
export class Desk {
  readonly postbox: Postbox;
  #seekers: { resolve(instance: unknown): void; reject(error: unknown): void }[] = [];

  constructor(private readonly child: Child) {
    const { path, env } = child;
    this.postbox = new Postbox(path, env.clock, (method, error) => {
      env.emit({ type: 'warning', path, message: `dropped a cast of ${method}()`, error });
    });
  }

  async call(method: string, args: unknown[]): Promise<unknown> {
    const limits = this.#limits();
    if (!this.#isServed()) throw this.#stoppedError();
    return this.postbox.call(method, args, limits);
  }

  /** A cast to a stopped child is dropped, as one is that waited when the child stopped. */
  cast(method: string, args: unknown[]): void {
    const limits = this.#limits();
    if (this.#isServed()) this.postbox.cast(method, args, limits);
  }

  async instance(): Promise<unknown> {
    const { plan, current, path } = this.child;
    if (!plan.launcher.unsafe) throw new TypeError(`${path}: unsafeInstance() needs an object with access: 'unsafe'`);
    if (current?.state === 'running') return current.object;
    if (!this.child.wanted) throw this.#stoppedError();
    return new Promise((resolve, reject) => this.#seekers.push({ resolve, reject }));
  }

  /** A run has become ready. */
  offer(attempt: Attempt): void {
    for (const seeker of this.#seekers.splice(0)) seeker.resolve(attempt.object);
  }

  /** No run will come. */
  close(): void {
    this.postbox.detach(null, this.child.lastExit?.error);
    for (const seeker of this.#seekers.splice(0)) seeker.reject(this.#stoppedError());
  }

  // While a tree stops, no child is wanted, but those that stop last still serve the others.
  #isServed(): boolean {
    return this.child.current !== null || this.child.wanted;
  }

  #limits(): MailboxLimits {
    const { mailbox } = this.child.plan.launcher;
    if (!mailbox)
      throw new TypeError(`${this.child.path}: calls and casts need an object or thread with mailbox: true`);
    return mailbox;
  }

  #stoppedError(): ChildRestartedError {
    return new ChildRestartedError(this.child.path, 'is stopped, and no restart is due', this.child.lastExit?.error);
  }
}
