import type { Backoff, Limit } from './limits.js';

/** Which children are restarted with one that failed. */
export type Strategy = 'one_for_one' | 'one_for_all' | 'rest_for_one' | 'simple_one_for_one';

/** When a child is restarted: always, only after a failure, or never. */
export type Restart = 'permanent' | 'transient' | 'temporary';

/** Whether a supervisor ends when one, or the last, of its significant children has finished. */
export type AutoShutdown = 'never' | 'any_significant' | 'all_significant';

export interface SupervisorRules {
  readonly strategy: Strategy;
  readonly intensity: Limit | null;
  readonly autoShutdown: AutoShutdown;
  /** False if the children start and stop all at once. */
  readonly ordered: boolean;
}

export interface ChildRules {
  readonly restart: Restart;
  readonly step: boolean;
  readonly significant: boolean;
  readonly backoff: Backoff;
  readonly limit: Limit | null;
}

/** What a child's run is doing. */
export type Phase = 'down' | 'starting' | 'up' | 'stopping';

export interface EndOfRun {
  readonly phase: Phase;
  readonly failed: boolean;
  /** The run was due to be stopped, though its turn may not have come. */
  readonly doomed: boolean;
  /** The boot or a call wanted this start, and takes the news if it fails. */
  readonly trial: boolean;
}

/**
 * - `expected`: whatever doomed the run carries on.
 * - `crash`: apply the strategy.
 * - `failedTrial`: tell whoever wanted the start, and do not retry. A temporary child is not retried for anyone.
 * - `stepDone`: counts as ready.
 * - `finished`: the child stays down.
 */
export type Meaning = 'expected' | 'crash' | 'failedTrial' | 'stepDone' | 'finished';

/** What the end of a run means. The first row that applies wins. */
export function meaningOf({ restart, step }: ChildRules, { phase, failed, doomed, trial }: EndOfRun): Meaning {
  const callsForRestart = restart === 'permanent' || (restart === 'transient' && failed);
  if (phase === 'up' && !callsForRestart) return 'finished';
  if (phase === 'stopping' || doomed) return 'expected';
  if (phase === 'starting' && step && !failed) return 'stepDone';
  if (phase === 'starting' && (trial || restart === 'temporary')) return 'failedTrial';
  return 'crash';
}

/** Whether a restart takes siblings with it. */
export function restartsGroups(strategy: Strategy): boolean {
  return strategy === 'one_for_all' || strategy === 'rest_for_one';
}

/** The children that are restarted because `culprit` crashed, in order. */
export function groupOf<T>(strategy: Strategy, children: Iterable<T>, culprit: T): T[] {
  if (!restartsGroups(strategy)) return [culprit];
  const all = [...children];
  return strategy === 'one_for_all' ? all : all.slice(all.indexOf(culprit));
}
