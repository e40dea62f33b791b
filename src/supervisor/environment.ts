import type { SupervisorEvent } from './events.js';
import type { Alarm, Clock } from './machine/clock.js';
import { HeldSockets } from './services/sockets.js';

/** What all the parts of one tree share. */
export class Environment {
  readonly sockets = new HeldSockets();
  #runs = 0;
  #keepalive: Alarm | undefined;

  constructor(
    readonly clock: Clock,
    readonly emit: (event: SupervisorEvent) => void,
  ) {}

  /** Keeps the process alive while there are runs, since a task may wait on nothing but its signal. */
  countRuns(change: 1 | -1): void {
    const before = this.#runs;
    this.#runs += change;
    if (before === 0) this.#keepalive = this.clock.after(Infinity, () => {});
    else if (this.#runs === 0) this.#keepalive?.stop();
  }
}
