import { addon } from '../loop/addon.js';
import { outOfRange, wrongType } from '../loop/arguments.js';
import { READ, WRITE } from '../loop/constants.js';
import { systemError } from '../loop/errors.js';
import { toDescriptor, type Descriptor } from './descriptors.js';
import { pauseLevel, resumeLevel } from './level.js';
import type { Callback, WatcherOptions } from './options.js';
import { Watcher, type Hold } from './watcher.js';

/** Creates an {@link IoWatcher} and starts it. */
export function io<Data = unknown>(
  fd: Descriptor,
  events: number,
  callback: Callback<IoWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): IoWatcher<Data> {
  return new IoWatcher(fd, events, callback, options).start();
}

/**
 * Called for as long as a descriptor is ready. Starting it on a closed descriptor throws `EBADF`. If the descriptor
 * is found closed later, the watcher stops and gets `ERROR`.
 */
export class IoWatcher<Data = unknown> extends Watcher<Data> {
  #fd: number;
  #events: number;

  constructor(
    fd: Descriptor,
    events: number,
    callback: Callback<IoWatcher<Data>> | null,
    options?: WatcherOptions<Data>,
  ) {
    super(callback, options);
    this.#fd = toDescriptor(fd, 'fd');
    this.#events = checkEvents(events, 'events');
  }

  /** The descriptor. Setting it restarts an active watcher. */
  get fd(): number {
    return this.#fd;
  }

  set fd(fd: Descriptor) {
    this.set(fd, this.#events);
  }

  /** `READ`, `WRITE`, both, or 0 to wait for nothing. Setting it restarts an active watcher. */
  get events(): number {
    return this.#events;
  }

  set events(events: number) {
    this.set(this.#fd, events);
  }

  /** Changes both, and restarts an active watcher. Call it also when the number has come to mean another file. */
  set(fd: Descriptor, events: number): this {
    const before = [this.#fd, this.#events];
    [this.#fd, this.#events] = [toDescriptor(fd, 'fd'), checkEvents(events, 'events')];
    this._restart(() => ([this.#fd, this.#events] = before));
    return this;
  }

  /** @internal */
  protected _attach(loop: number, priority: number): Hold {
    const slot = addon.startIo(loop, priority, this.#fd, this.#events || READ);
    if (slot < 0) throw systemError(slot, 'fcntl', `cannot watch fd ${this.#fd}`);
    if (this.#events !== 0) return slot;
    // It waits for nothing, and that start was only to check the descriptor.
    addon.stop(loop, slot);
    return () => {};
  }

  /** @internal */
  protected override _pause(): void {
    pauseLevel(this);
  }

  /** @internal */
  protected override _resume(): void {
    resumeLevel(this, () => this._attach(this._engine.open(), this.priority));
  }
}

/** @internal */
export function checkEvents(value: unknown, name: string): number {
  if (value === 0) return 0;
  if (value === READ || value === WRITE || value === (READ | WRITE)) return value;
  throw (typeof value === 'number' ? outOfRange : wrongType)(name, 'READ, WRITE or READ | WRITE, or 0', value);
}
