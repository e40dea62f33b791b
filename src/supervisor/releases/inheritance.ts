// The taking side of a hand-over. hand-over.ts is the other.
import { currentHeart, endProof, estate } from '../../process/index.js';
import { restoreLogFiles } from '../output/log-writer.js';
import type { Versions } from './ledger.js';
import { objectionTo, type State } from './state.js';

/** What a program has from the one that handed over to it. */
export interface Inheritance {
  /** The versions that the tree ran on until now. */
  readonly from: Versions;
  /** What the option `data` gave. */
  readonly data: unknown;
  /** The children that could not carry over, and were stopped. `start()` starts them again. */
  readonly restarted: readonly string[];
  /**
   * This process only shows that the program could take over, and ends in `start()`. The old program still runs, and
   * the descriptors in `data` are not open here.
   */
  readonly isProof: boolean;
  /** Ends a proof, so that `handOver()` rejects with this reason and JSON `detail`. Outside a proof, it throws. */
  refuse(reason: string, detail?: unknown): never;
}

let opened: Inheritance | undefined;

/** What this program was handed by `handOver()`, if anything. It is there until a `Supervisor` is started. */
export function inheritance(): Inheritance | undefined {
  const { state, isProof = false } = estate() ?? {};
  if (state === undefined) return (opened = undefined);
  if (opened) return opened;
  const refuse = (objection: string, detail?: unknown): never => {
    if (isProof) endProof({ objection: String(objection), detail });
    throw new Error(`cannot take the tree over: ${objection}`);
  };
  currentHeart();
  const objection = objectionTo(state);
  if (objection !== undefined) refuse(objection);
  const { from, data, restarted, logs } = state as State;
  restoreLogFiles(logs);
  return (opened = { from, data, restarted, isProof, refuse });
}
