import { addon, ENDED, Phase } from './addon.js';
import { ASYNC, CHECK, FORK, IDLE, PERIODIC, PREPARE, TIMER } from './constants.js';
import { Entry, Extras, Flag, LAST_SLOT, type Owner } from './entry.js';
import { orThrow, stateError } from './errors.js';
import { nested } from './nesting.js';
import { onRejection } from './promises.js';
import { Queue, READ_AHEAD } from './queue.js';
import { deadlineIn, Timers, type Timed } from './timers.js';
import { raiseUncaught } from './uncaught.js';
import { checkLibev } from './version.js';

const RESOLVED = Promise.resolve();
const BACKEND_FLAGS = { select: 1, poll: 2, epoll: 4 };
// Worker.terminate() can take effect only in JavaScript, so a worker that blocks in run() comes back there this often.
const LONGEST_WAIT = addon.isMainThread() ? Infinity : 0.25;

/** How the kernel is asked which descriptors are ready. */
export type Backend = keyof typeof BACKEND_FLAGS;
/** How long `run()` goes on: while keepalive watchers are active, for one event, or for one look without a wait. */
export type RunMode = 'default' | 'once' | 'nowait';

/** The place of a private loop inside another. */
export interface Embedding {
  readonly outer: Engine;
  /** Called just before the outer loop waits, if the inner one has changed. */
  settle(): void;
}

/** The loops of this thread that hold kernel state. */
export const openEngines = new Set<Engine>();

let batch = new Int32Array(256);

/** The inside of a Loop. libev decides what is due; this queues it, and calls it. */
export class Engine implements Owner {
  /** The native loop, or -1 while there is none. */
  id = -1;
  closed = false;
  iteration = 0;
  depth = 0;
  /** How much of `depth` is calls of `run()`. */
  runs = 0;
  breaking: 'one' | 'all' | undefined = undefined;
  /** The next iteration is the first since a fork. */
  forked = false;
  onError: (error: unknown, watcher: never) => unknown = (error) => console.error(error);
  readonly plain: Extras = new Extras(this);
  readonly queue = new Queue();
  readonly timers = new Timers(() => {
    this.touch();
    this.#tellDriver();
  });
  /** By slot. A hook notes its events at once, and leaves what follows from them in `hookCalls`. */
  readonly hooks = new Map<number, { receive(revents: number): void; readonly entry?: Entry | undefined }>();
  readonly hookCalls: (() => void)[] = [];
  readonly embeddings: Embedding[] = [];
  /** Called as the loop begins to close. */
  readonly closeHandlers = new Set<() => void>();

  readonly #slots: (Entry | undefined)[] = [];
  readonly #slotless = new Set<Entry>();
  readonly #unsettled = new Set<Embedding>();
  readonly #escalated: unknown[] = [];
  #keepalive = 0;
  #driverState = 0;
  #willTell = false;
  #time = 0;
  #nodeTime = -1;

  constructor(
    readonly backend: Backend,
    /** Whether Node drives it. */
    readonly driven: boolean,
  ) {}

  /** The native loop, made at its first use. */
  open(): number {
    return this.id >= 0 ? this.id : this.#open();
  }

  #open(): number {
    if (this.closed) throw stateError('ERR_LOOP_CLOSED', 'the loop is closed; make a new Loop');
    checkLibev();
    this.id = orThrow(addon.openLoop(BACKEND_FLAGS[this.backend]), 'epoll_create', 'cannot create a loop');
    openEngines.add(this);
    this.updateNow();
    if (this.driven) addon.drive(this.id, (phase) => this.#runPhase(phase));
    return this.id;
  }

  close(): void {
    if (this.closed) return;
    for (const handler of [...this.closeHandlers]) handler();
    this.haltAll(() => true);
    addon.closeLoop(this.id);
    openEngines.delete(this);
    this.closed = true;
    this.id = -1;
  }

  /** The active watchers. */
  entries(): Entry[] {
    const held = [...this.#slots, ...this.timers.items(), ...this.#slotless];
    return held.filter((each) => each instanceof Entry);
  }

  /** Stops the chosen watchers, and drops every pending event. */
  haltAll(chosen: (entry: Entry) => boolean): void {
    for (const entry of this.entries().filter(chosen)) entry._halt();
    for (let entry; (entry = this.queue.first());) {
      if (entry.active) this.queue.remove(entry);
      else entry._halt();
    }
  }

  now(): number {
    // Node's iterations go by unseen while this loop has nothing to do.
    if (this.driven && this.depth === 0 && this.#nodeTime !== addon.nodeTime()) this.updateNow();
    return this.#time;
  }

  updateNow(): void {
    this.#time = addon.wallTime();
    if (this.driven) this.#nodeTime = addon.nodeTime();
  }

  /** Gives the timer's slot among the deadlines. */
  addTimer(timer: Timed, after: number): number {
    if (this.id < 0) this.#open();
    if (this.timers.size > LAST_SLOT) throw tooMany();
    return this.timers.add(timer, deadlineIn(after));
  }

  /** Gives the entry what its start has made: a slot, or the function that undoes the start. */
  bind(entry: Entry, hold: number | (() => void)): void {
    if (entry._flags & Flag.timer) entry._slot = hold as number;
    else this.#bindOther(entry, hold);
  }

  #bindOther(entry: Entry, hold: number | (() => void)): void {
    if (typeof hold === 'number') {
      if (hold > LAST_SLOT) this.#refuse(hold);
      entry._slot = hold;
      // A hook may have had the slots before, and a gap would make the array a slow one.
      while (this.#slots.length < hold) this.#slots.push(undefined);
      this.#slots[hold] = entry;
    } else {
      entry._extend().release = hold;
      this.#slotless.add(entry);
    }
    this.touch();
  }

  #refuse(slot: number): never {
    addon.stop(this.id, slot);
    throw tooMany();
  }

  unbind(entry: Entry): void {
    if (entry._flags & Flag.timer) {
      this.timers.remove(entry._slot);
      entry._slot = -1;
    } else {
      this.#unbindOther(entry);
    }
  }

  #unbindOther(entry: Entry): void {
    const { _slot: slot, _extras: extras } = entry;
    if (slot >= 0) {
      addon.stop(this.id, slot);
      this.#slots[slot] = undefined;
      entry._slot = -1;
    } else if (extras.release) {
      const { release } = extras;
      extras.release = undefined;
      this.#slotless.delete(entry);
      release();
    }
    this.touch();
  }

  activate(entry: Entry): void {
    entry._flags |= Flag.active;
    if (entry._flags & Flag.keepalive) this.countKeepalive(1);
  }

  /** Stops an entry, and leaves its pending events alone. */
  deactivate(entry: Entry): void {
    if (!entry.active) return;
    entry._flags &= ~Flag.active;
    this.unbind(entry);
    entry._extras.untie?.();
    if (entry._flags & Flag.keepalive) this.countKeepalive(-1);
  }

  countKeepalive(change: 1 | -1): void {
    if ((this.#keepalive += change) === 0) {
      if (!this.#willTell) this.#tellDriverSoon();
    } else if ((this.#driverState & 1) === 0) {
      this.#tellDriver();
    }
  }

  feed(entry: Entry, revents: number): void {
    this.queue.add(entry, revents);
    this.touch();
    this.#tellDriver();
  }

  embedIn(embedding: Embedding): void {
    this.embeddings.push(embedding);
    this.touch();
  }

  unembed(embedding: Embedding): void {
    this.embeddings.splice(this.embeddings.indexOf(embedding), 1);
    embedding.outer.#unsettled.delete(embedding);
  }

  /** Tells the loops that embed this one that what it waits for may have changed. */
  touch(): void {
    if (this.embeddings.length === 0) return;
    for (const embedding of this.embeddings) {
      const { outer } = embedding;
      outer.#unsettled.add(embedding);
      outer.touch();
      outer.#tellDriver();
    }
  }

  /** Readies the loop for a wait on its epoll descriptor. True if it has work already. */
  settle(): boolean {
    if (this.forked) return true;
    this.#settleEmbedded();
    this.#arm();
    return addon.settle(this.id) || this.queue.size > 0;
  }

  run(mode: RunMode): boolean {
    return nested('run()', () => this.#run(mode));
  }

  #run(mode: RunMode): boolean {
    this.open();
    this.breaking = undefined;
    this.depth++;
    this.runs++;
    try {
      this.#drain();
      do {
        this.#prepare();
        if (this.breaking || this.closed) break;
        const blocks = mode !== 'nowait' && this.#keepalive > 0 && this.queue.size === 0;
        this.#arm();
        while (!addon.wait(this.id, blocks ? LONGEST_WAIT : 0));
        this.#dispatch();
      } while (mode === 'default' && this.#keepalive > 0 && !this.breaking);
    } finally {
      if (this.breaking === 'one') this.breaking = undefined;
      this.runs--;
      this.#leave();
    }
    return this.#keepalive > 0;
  }

  /** Passes a callback's error to the watcher's handler, or else the loop's. */
  report(error: unknown, entry: Entry): void {
    const onError = entry._extras.onError ?? this.onError;
    try {
      onRejection(onError(error, entry as never), raiseUncaught);
    } catch (thrown) {
      if (this.depth > 0) this.#escalated.push(thrown);
      else raiseUncaught(thrown);
    }
  }

  /** Queues the events that libev has collected, in its order. */
  absorb(): void {
    let length;
    while ((length = addon.take(this.id, batch)) > batch.length) batch = new Int32Array(length * 2);
    if (length > 0) this.#queueBatch(length);
    this.touch();
    this.#tellDriver();
  }

  // The batch is in the order of the calls, and the queue is a stack. The kinds that libev holds at one priority, or
  // that wait for hooks, are set aside to be queued in libev's order of kinds.
  #queueBatch(length: number): void {
    let timersDue = false;
    const periodics: Entry[] = [];
    const asyncs: Entry[] = [];
    const idles: Entry[] = [];
    const checks: Entry[] = [];
    for (let at = length - 2; at >= 0; at -= 2) {
      const slot = batch[at];
      const revents = batch[at + 1];
      const entry = this.#slots[slot];
      if (revents === TIMER) timersDue = true;
      else if (entry === undefined) {
        const hook = this.hooks.get(slot)!;
        hook.receive(revents);
        if (hook.entry) periodics.push(hook.entry);
      } else if (revents === IDLE) idles.push(entry);
      else if (revents === CHECK) checks.push(entry);
      else if (revents === ASYNC) asyncs.push(entry);
      else {
        if (revents & ENDED) {
          this.#slots[slot] = undefined;
          entry._slot = -1;
          this.deactivate(entry);
        }
        if (revents & PERIODIC) periodics.push(entry);
        else this.queue.add(entry, revents & ~ENDED);
      }
    }
    if (timersDue) this.timers.expire();
    for (const entry of periodics) this.queue.add(entry, PERIODIC);
    if (this.hookCalls.length > 0) for (const call of this.hookCalls.splice(0)) call();
    this.#queueAll(asyncs, ASYNC);
    // libev did not know of the events that hooks and Node's callbacks have fed, nor of the timers' priorities.
    if (idles.length > 0 && !this.queue.first(idles[0]._flags & Flag.rank)) this.#queueAll(idles, IDLE);
    this.#queueAll(checks, CHECK);
  }

  #queueAll(entries: Entry[], revents: number): void {
    for (const entry of entries) if (entry.active) this.queue.add(entry, revents);
  }

  #runPhase(phase: number): void {
    this.depth++;
    try {
      if (phase >= Phase.dispatch) {
        this.#arm();
        addon.poll(this.id, phase === Phase.dispatch);
        this.#dispatch();
      } else if (phase !== Phase.arm) {
        this.updateNow();
        if (phase === Phase.prepare) this.#prepare();
        else this.#drain();
      }
    } finally {
      this.#arm();
      this.#leave();
    }
  }

  #leave(): void {
    this.depth--;
    this.touch();
    this.#tellDriver();
  }

  #prepare(): void {
    if (this.forked) {
      this.forked = false;
      this.#gather(FORK);
    }
    this.#gather(PREPARE);
    this.#settleEmbedded();
  }

  #gather(event: number): void {
    if (this.closed) return;
    addon.gather(this.id, event);
    this.absorb();
    this.#drain();
  }

  #settleEmbedded(): void {
    if (this.#unsettled.size === 0) return;
    for (const embedding of [...this.#unsettled]) {
      embedding.settle();
      this.#unsettled.delete(embedding);
    }
  }

  #dispatch(): void {
    this.iteration++;
    this.updateNow();
    this.absorb();
    this.#drain();
  }

  #drain(): void {
    const { queue } = this;
    for (let entry; (entry = queue.first());) {
      if (queue.size % READ_AHEAD === 0) queue.readAhead();
      const revents = queue.remove(entry);
      // A watcher that has ended by itself no longer listens to its signal.
      if (entry._extras.signal?.aborted) entry._halt();
      else entry._deliver(revents);
      entry._extras.afterEvent?.();
    }
    while (this.#escalated.length > 0) raiseUncaught(this.#escalated.shift());
  }

  #arm(): void {
    if (!this.closed) this.timers.arm(this.id);
  }

  #tellDriver(): void {
    if (!this.driven || this.depth > 0) return;
    const alive = this.#keepalive > 0;
    const busy = this.queue.size > 0 || this.#unsettled.size > 0;
    const unarmed = this.timers.stale;
    const state = Number(alive) | (Number(busy) << 1) | (Number(unarmed) << 2);
    if (state === this.#driverState) return;
    this.#driverState = state;
    addon.setDriverState(alive, busy, unarmed);
  }

  // A program's only watcher may be started and stopped many times in a row. Node need hear only of the last stop.
  #tellDriverSoon(): void {
    if (!this.driven || this.depth > 0) return;
    this.#willTell = true;
    void RESOLVED.then(() => {
      this.#willTell = false;
      this.#tellDriver();
    });
  }
}

function tooMany(): RangeError {
  return new RangeError(`a loop cannot hold more than ${LAST_SLOT} watchers`);
}
