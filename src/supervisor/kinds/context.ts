import { safely } from '../../loop/index.js';
import { Receiver } from '../mailbox/receiver.js';
import type { Context, Mailbox, Scope } from '../spec/run.js';

/** Where a context sends what the run tells it. */
export interface ContextOwner {
  ready(): void;
  fail(error: unknown): void;
}

/** The owner's side of a run's context. Its parts are made on demand, since each outweighs a small task. */
export class ContextSource {
  readonly context: Context;
  #state: 'live' | 'stopping' | 'ended' = 'live';
  #stopper: AbortController | undefined;
  #ender: AbortController | undefined;
  #stopped: { readonly promise: Promise<void>; resolve(): void } | undefined;
  #scope: Scope | undefined;
  #receiver: Receiver | undefined;

  constructor(
    id: string,
    readonly owner: ContextOwner,
  ) {
    this.context = new RunContext(id, this);
  }

  get signal(): AbortSignal {
    this.#stopper ??= newController(this.#state !== 'live');
    return this.#stopper.signal;
  }

  get stopped(): Promise<void> {
    if (!this.#stopped) {
      let resolve!: () => void;
      this.#stopped = { promise: new Promise((done) => (resolve = done)), resolve };
      if (this.#state !== 'live') resolve();
    }
    return this.#stopped.promise;
  }

  get scope(): Scope {
    this.#ender ??= newController(this.#state === 'ended');
    return (this.#scope ??= { signal: this.#ender.signal, onError: (error) => this.owner.fail(error) });
  }

  get receiver(): Receiver {
    if (!this.#receiver) {
      this.#receiver = new Receiver((error) => this.owner.fail(error));
      if (this.#state !== 'live') this.#receiver.interrupt();
    }
    return this.#receiver;
  }

  /** Whether `error` only repeats that the run was asked to stop, as `fetch` and timers do when a signal aborts. */
  isAbort(error: unknown): boolean {
    return this.#state !== 'live' && safely(() => error instanceof Error && error.name === 'AbortError') === true;
  }

  stop(): void {
    if (this.#state === 'live') this.#state = 'stopping';
    this.#receiver?.interrupt();
    this.#stopped?.resolve();
    abort(this.#stopper);
  }

  end(): void {
    this.#state = 'ended';
    this.#receiver?.close();
    this.stop();
    abort(this.#ender);
  }
}

class RunContext implements Context {
  readonly #source: ContextSource;

  constructor(
    readonly id: string,
    source: ContextSource,
  ) {
    this.#source = source;
  }

  get signal(): AbortSignal {
    return this.#source.signal;
  }

  get stopped(): Promise<void> {
    return this.#source.stopped;
  }

  get ready(): () => void {
    return () => this.#source.owner.ready();
  }

  get mailbox(): Mailbox {
    return this.#source.receiver.mailbox;
  }

  get scope(): Scope {
    return this.#source.scope;
  }
}

function newController(aborted: boolean): AbortController {
  const controller = new AbortController();
  if (aborted) abort(controller);
  return controller;
}

// One reason serves every run: making an error for each would double the time that a pool takes to stop.
let reason: DOMException | undefined;

function abort(controller: AbortController | undefined): void {
  controller?.abort((reason ??= new DOMException('The run was stopped', 'AbortError')));
}
