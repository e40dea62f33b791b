import type { ChildExit } from '../report/events.js';
import { bootError } from './problems.js';

interface Deferred {
  readonly promise: Promise<void>;
  settle(error: Error | undefined): void;
}

/** The promises of `start()`, `stop()` and `ended`. The end of a run may be waited for before the run has begun. */
export class RootPromises {
  isRunning = false;
  #booted: Deferred | null = null;
  #ended = defer();
  #isUsed = false;
  /** Someone has taken `ended`, and so will hear of a failure. */
  #isObserved = false;

  constructor(
    private readonly name: () => string,
    private readonly unobserved: (error: Error) => void,
  ) {}

  get ended(): Promise<void> {
    this.#isObserved = true;
    return this.#ended.promise;
  }

  /** Gives the promise of the boot. */
  begin(): Promise<void> {
    if (this.#isUsed) [this.#ended, this.#isObserved] = [defer(), false];
    this.isRunning = this.#isUsed = true;
    return (this.#booted = defer()).promise;
  }

  stopped(): Promise<void> {
    this.#isUsed = true;
    if (!this.isRunning) this.#ended.settle(undefined);
    return this.#ended.promise.catch(() => {});
  }

  onReady(): void {
    this.#booted?.settle(undefined);
    this.#booted = null;
  }

  onEnd(exit: ChildExit): void {
    const error = exit.error as Error | undefined;
    const booted = this.#booted;
    this.isRunning = false;
    this.#booted = null;
    this.#ended.settle(error);
    if (booted) booted.settle(bootError(this.name(), error));
    else if (error && !this.#isObserved) this.unobserved(error);
  }
}

function defer(): Deferred {
  let settle!: Deferred['settle'];
  const promise = new Promise<void>((resolve, reject) => (settle = (error) => (error ? reject(error) : resolve())));
  promise.catch(() => {});
  return { promise, settle };
}
