import type { Machine } from '../machine/index.js';
import type { Commons } from '../services/commons.js';

/** What seats and hosts need of the runtime. */
export interface Driver {
  readonly m: Machine;
  readonly commons: Commons;
  /** Carries out all that the machine can now decide. Call it after each input. */
  drive(): void;
}
