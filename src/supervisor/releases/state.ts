// The state that goes from one runtime to the next. It is a stored format: every later release must read it.
// A field may be added if an earlier release can do without it. Any other change needs a new STATE_FORMAT, code here that
// reads the old one, and a new sample beside test/fixtures/hand-over/format-1.json.
import { isObject } from '../../loop/index.js';
import type { SavedSink } from '../output/sink.js';
import type { SavedTree } from '../runtime/saved.js';
import { type Release, type Versions, ownVersions } from './ledger.js';

export const STATE_FORMAT = 1;

export interface State {
  /** These two are the same in every format. */
  readonly format: number;
  readonly from: Versions;
  /** The root's id. */
  readonly id: string;
  readonly releases: readonly Release[];
  readonly trial: boolean;
  /** The children that were stopped for the hand-over. */
  readonly restarted: readonly string[];
  readonly logs: SavedSink[];
  readonly tree: SavedTree;
  /** The program's own. */
  readonly data: unknown;
}

/** Why this runtime cannot read a state, if it cannot. */
export function objectionTo(state: unknown): string | undefined {
  if (!isObject(state) || !Number.isInteger(state.format) || !isObject(state.from)) {
    return 'what it was given is not the state of a tree';
  }
  const { format, from, releases, restarted, logs } = state as unknown as State;
  if (format > STATE_FORMAT) {
    const own = `evisor ${ownVersions().evisor} is too old: it reads the state in format ${STATE_FORMAT} at most`;
    return `${own}, and evisor ${from.evisor} writes format ${format}`;
  }
  return [releases, restarted, logs].every(Array.isArray) ? undefined : 'the state is not whole';
}
