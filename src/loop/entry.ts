import { AsyncResource } from 'node:async_hooks';
import type { Engine } from './engine.js';

/** What the loop needs of the watcher that an entry stands for. */
export interface Owner {
  /** Stops it, whatever its own `stop()` would say. */
  halt(): void;
}

/** The parts of an entry that most watchers never need. */
export class Extras {
  onError: ((error: unknown, watcher: never) => unknown) | undefined = undefined;
  signal: AbortSignal | undefined = undefined;
  /** Undoes the start of a watcher that has no native slot. */
  release: (() => void) | undefined = undefined;
  /** Takes the tie to `signal` away. */
  untie: (() => void) | undefined = undefined;
  /** Called once a pending event has been delivered or cleared. */
  afterEvent: (() => void) | undefined = undefined;
  /** Events that `for await` has yet to see. */
  unread = 0;
  /** Ends the wait of `for await`, with events or with 0. */
  wake: ((revents: number) => void) | undefined = undefined;
  iterating = false;
  paused = false;
  survivesFork = false;

  notify(revents: number): void {
    const { wake } = this;
    this.wake = undefined;
    if (wake) wake(revents);
    else this.unread |= revents;
  }
}

/**
 * The loop's record of a watcher. Watchers are of many classes, but entries have one shape, which keeps dispatch fast.
 * Being an AsyncResource, it carries the AsyncLocalStorage context in which the watcher was created.
 */
export class Entry extends AsyncResource {
  declare readonly engine: Engine;
  declare readonly owner: Owner;
  declare callback: ((watcher: never, revents: number) => unknown) | null;
  declare priority: number;
  declare keepalive: boolean;
  declare active: boolean;
  /** Its native watcher, or -1. */
  declare slot: number;
  /** Its pending events, and where the queue holds it: -1 if it is not pending. */
  declare revents: number;
  declare place: number;
  declare extras: Extras | undefined;

  constructor(engine: Engine, owner: Owner, callback: Entry['callback']) {
    super('evisor.Watcher');
    this.engine = engine;
    this.owner = owner;
    this.callback = callback;
    this.priority = 0;
    this.keepalive = true;
    this.active = false;
    this.slot = -1;
    this.revents = 0;
    this.place = -1;
    this.extras = undefined;
  }

  extend(): Extras {
    return (this.extras ??= new Extras());
  }

  /** Delivers events, in the watcher's own context. Never throws. */
  deliver(revents: number): void {
    this.runInAsyncScope(call, this, revents);
  }
}

function call(this: Entry, revents: number): void {
  const { callback } = this;
  if (callback === null || this.extras?.iterating) this.extend().notify(revents);
  if (callback === null) return;
  try {
    const result = callback(this.owner as never, revents);
    if (result !== undefined) onRejection(result, (error) => this.engine.report(error, this));
  } catch (error) {
    this.engine.report(error, this);
  }
}

/** Has `handler` called if `result` is a promise that rejects. */
export function onRejection(result: unknown, handler: (error: unknown) => void): void {
  if (typeof (result as PromiseLike<unknown> | null | undefined)?.then !== 'function') return;
  (result as PromiseLike<unknown>).then(undefined, handler);
}
