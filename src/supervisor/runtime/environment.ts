import type { SupervisorEvent } from '../report/events.js';
import type { Alarm } from '../services/clock.js';
import { Commons } from '../services/commons.js';

/** What all the parts of one tree share. */
export class Environment extends Commons {
  #runs = 0;
  #keepalive: Alarm | undefined;

  emit(event: SupervisorEvent): void {
    this.publisher.emit(event);
  }

  /** Keeps the process alive while there are runs, since a task may wait on nothing but its signal. */
  countRuns(change: 1 | -1): void {
    const before = this.#runs;
    this.#runs += change;
    if (before === 0) this.#keepalive = this.clock.after(Infinity, () => {});
    else if (this.#runs === 0) this.#keepalive?.stop();
  }
}
