import type { ContextSource } from './context.js';
import { findMethod, noSuchMethod, type Recipient } from '../mailbox/receiver.js';

/** The methods that a spec names. */
export interface Methods {
  readonly entry: string | undefined;
  readonly shutdown: string | undefined;
}

/** Runs an instance of a user's class, in whichever thread it lives. */
export class InstanceRun {
  readonly #instance: object;
  #shuttingDown: Promise<unknown> | undefined;

  /** Opens the mailbox, and calls nothing yet. */
  constructor(
    recipient: Recipient,
    private readonly methods: Methods,
    private readonly source: ContextSource,
  ) {
    this.#instance = recipient.instance;
    for (const name of [methods.entry, methods.shutdown]) {
      if (name !== undefined && !findMethod(this.#instance, name)) throw noSuchMethod(this.#instance, name);
    }
    source.receiver.open(recipient);
  }

  /** Settles when the entry method has, and the shutdown method too if that was called. */
  begin(): Promise<void> {
    const { context, receiver } = this.source;
    const entry = findMethod(this.#instance, this.methods.entry ?? 'run');
    const result = entry ? entry.call(this.#instance, context) : receiver.mailbox.serve();
    return Promise.resolve(result).finally(() => this.#shuttingDown) as Promise<void>;
  }

  stop(): void {
    const { shutdown } = this.methods;
    if (shutdown === undefined) return;
    const called = new Promise((resolve) => resolve(findMethod(this.#instance, shutdown)?.call(this.#instance)));
    this.#shuttingDown = called.catch((error: unknown) => this.source.owner.fail(error));
  }
}
