import { addon } from './addon.js';
import { READ } from './constants.js';
import type { Engine } from './engine.js';
import { orThrow } from './errors.js';
import { Hook } from './hook.js';
import { Shared } from './shared.js';
import { signalName } from './signal-names.js';

class SignalHub {
  readonly #id: number;
  readonly #hook: Hook;
  readonly #listeners = new Map<number, Set<() => void>>();

  constructor(engine: Engine) {
    engine.open();
    this.#id = orThrow(addon.openSignals(), 'pipe', 'cannot watch signals');
    const arrived = new Int32Array(64);
    this.#hook = Hook.io(engine, addon.signalsFd(this.#id), READ, () => {
      for (const signum of arrived.subarray(0, addon.readSignals(this.#id, arrived))) this.deliver(signum);
    });
  }

  listen(signum: number, listener: () => void): () => void {
    const listeners = this.#listeners.get(signum) ?? new Set();
    if (listeners.size === 0) {
      orThrow(addon.watchSignal(this.#id, signum), 'sigaction', `cannot watch ${signalName(signum)}`);
    }
    this.#listeners.set(signum, listeners.add(listener));
    return () => {
      listeners.delete(listener);
      if (listeners.size === 0) addon.unwatchSignal(this.#id, signum);
    };
  }

  deliver(signum: number): void {
    // The newest goes first into the queue, so the oldest is called first, as in libev.
    for (const listener of [...(this.#listeners.get(signum) ?? [])].reverse()) listener();
  }

  close(): void {
    this.#hook.stop();
    addon.closeSignals(this.#id);
  }
}

const hubs = new Shared((engine) => new SignalHub(engine));

/** Has `listener` called, as a hook is, whenever the signal has arrived. Returns the function that ends that. */
export function onSignal(engine: Engine, signum: number, listener: () => void): () => void {
  return hubs.use(engine, (hub) => hub.listen(signum, listener));
}

export function deliverSignal(engine: Engine, signum: number): void {
  hubs.find(engine)?.deliver(signum);
}
