import type { AsyncResource } from 'node:async_hooks';
import { MINPRI } from './constants.js';
import { captureContext, scopeFor } from './context.js';
import { onRejection } from './promises.js';

/** @internal The low bits of `Entry._flags`. The rank is the priority, counted from the lowest. */
export const enum Flag {
  rank = 0b111,
  keepalive = 0b1000,
  active = 0b10000,
  timer = 0b100000,
  /** A timer keeps its `after` in microseconds. */
  micros = 0b1000000,
}

const FLAG_BITS = 7;
/** @internal */
export const LAST_SLOT = 2 ** (32 - FLAG_BITS) - 2;

/** What an entry needs of its loop. */
export interface Owner {
  /** The extras of all the entries that have none of their own. */
  readonly plain: Extras;
  readonly queue: { remove(entry: Entry): number };
  deactivate(entry: Entry): void;
  report(error: unknown, entry: Entry): void;
}

/** The parts of a watcher that most never need. Those watchers share their loop's `plain` one. */
export class Extras {
  data: unknown = undefined;
  context: AsyncResource | undefined = undefined;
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

  constructor(readonly owner: Owner) {}

  notify(revents: number): void {
    const { wake } = this;
    this.wake = undefined;
    if (wake) wake(revents);
    else this.unread |= revents;
  }
}

/** The part of a watcher that the loop works with. It is small, since the collector's work grows with its size. */
export abstract class Entry {
  /** @internal */
  declare _callback: ((watcher: never, revents: number) => unknown) | null;
  /** @internal The flags, and above them the slot plus one. */
  declare _flags: number;
  /** @internal Where the queue holds it, or -1. */
  declare _place: number;
  /** @internal */
  declare _extras: Extras;

  /** @internal */
  constructor(owner: Owner, callback: Entry['_callback']) {
    this._callback = callback;
    this._flags = Flag.keepalive | -MINPRI;
    this._place = -1;
    this._extras = owner.plain;
    const context = captureContext();
    if (context) this._extend().context = context;
  }

  /** @internal Its native watcher, or for a timer its place among the loop's deadlines. Else -1. */
  get _slot(): number {
    return (this._flags >>> FLAG_BITS) - 1;
  }

  /** @internal */
  set _slot(slot: number) {
    this._flags = ((slot + 1) << FLAG_BITS) | (this._flags & ((1 << FLAG_BITS) - 1));
  }

  /** Whether it has been started, and has not stopped since. */
  get active(): boolean {
    return (this._flags & Flag.active) !== 0;
  }

  /** Whether it has events for which it is yet to be called. */
  get pending(): boolean {
    return this._place >= 0;
  }

  /** @internal Stops it and drops its pending events, whatever its own `stop()` would say. */
  _halt(): void {
    const { owner } = this._extras;
    if (this._place >= 0) owner.queue.remove(this);
    owner.deactivate(this);
    const extras = this._extras;
    if (extras === owner.plain) return;
    extras.unread = 0;
    extras.paused = false;
    extras.notify(0);
  }

  /** @internal */
  _extend(): Extras {
    const { owner } = this._extras;
    return this._extras === owner.plain ? (this._extras = new Extras(owner)) : this._extras;
  }

  /** @internal Calls `call` with `this`, in the context in which the watcher was created. */
  _inContext<Argument>(call: (this: this, argument: Argument) => void, argument: Argument): void {
    const scope = scopeFor(this._extras.context);
    if (scope) scope.runInAsyncScope(call, this, argument);
    else call.call(this, argument);
  }

  /** @internal Never throws. */
  _deliver(revents: number): void {
    this._inContext(callBack, revents);
  }
}

function callBack(this: Entry, revents: number): void {
  const callback = this._callback;
  if (callback === null || this._extras.iterating) this._extend().notify(revents);
  if (callback === null) return;
  try {
    const result = callback(this as never, revents);
    if (typeof result === 'object') reportRejection(result, this);
  } catch (error) {
    this._extras.owner.report(error, this);
  }
}

function reportRejection(result: unknown, entry: Entry): void {
  onRejection(result, (error) => entry._extras.owner.report(error, entry));
}
