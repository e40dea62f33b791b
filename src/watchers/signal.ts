import { outOfRange } from '../loop/arguments.js';
import { SIGNAL } from '../loop/constants.js';
import { onSignal } from '../loop/signal-hub.js';
import { signalName, toSignalNumber, type Signal } from '../loop/signal-names.js';
import type { Callback, WatcherOptions } from './options.js';
import { Watcher, type Hold } from './watcher.js';

// The kernel keeps two and the C library two. After a fault, a handler that returns only meets it again, and V8 needs
// its own for WebAssembly.
const UNWATCHABLE = ['SIGKILL', 'SIGSTOP', 'SIG32', 'SIG33', 'SIGSEGV', 'SIGBUS', 'SIGFPE', 'SIGILL'];

/** Creates a {@link SignalWatcher} and starts it. */
export function signal<Data = unknown>(
  signal: Signal,
  callback: Callback<SignalWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): SignalWatcher<Data> {
  return new SignalWatcher(signal, callback, options).start();
}

/** Called after a signal has arrived. Any number may watch it, on any loops and threads, beside `process.on()`. */
export class SignalWatcher<Data = unknown> extends Watcher<Data> {
  #signum: number;

  constructor(signal: Signal, callback: Callback<SignalWatcher<Data>> | null, options?: WatcherOptions<Data>) {
    super(callback, options);
    this.#signum = checkWatchable(signal);
  }

  /** The signal's number. Setting it restarts an active watcher. */
  get signum(): number {
    return this.#signum;
  }

  set signum(signal: Signal) {
    this.set(signal);
  }

  /** Changes the signal, and restarts an active watcher. */
  set(signal: Signal): this {
    const before = this.#signum;
    this.#signum = checkWatchable(signal);
    this._restart(() => (this.#signum = before));
    return this;
  }

  /** @internal */
  protected _attach(): Hold {
    return onSignal(this._engine, this.#signum, () => this._engine.feed(this, SIGNAL));
  }
}

function checkWatchable(signal: Signal): number {
  const signum = toSignalNumber(signal, 'signal');
  if (UNWATCHABLE.includes(signalName(signum))) throw outOfRange('signal', 'one that can be caught safely', signal);
  return signum;
}
