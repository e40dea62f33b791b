import type { Backoff, Limit, OwnLimit } from './limits.js';

/** Which children are restarted with one that failed. */
export type Strategy = 'one_for_one' | 'one_for_all' | 'rest_for_one' | 'simple_one_for_one';

/** When a child is restarted: always, only after a failure, or never. */
export type Restart = 'permanent' | 'transient' | 'temporary';

/** Whether a supervisor ends when one, or the last, of its significant children has finished. */
export type AutoShutdown = 'never' | 'any_significant' | 'all_significant';

export interface SupervisorRules {
  /** An upgrade can change a supervisor in place only within one sort. */
  readonly sort: 'list' | 'pool' | 'instances';
  readonly strategy: Strategy;
  readonly intensity: Limit | null;
  readonly autoShutdown: AutoShutdown;
  readonly parallelStart: boolean;
  readonly parallelStop: boolean;
  readonly maxChildren: number;
  /** A number that stands for a pool's template. Otherwise 0. */
  readonly template: number;
}

/** All that the machine knows of a child's spec. Times are in seconds. */
export interface Rules {
  readonly id: string;
  readonly restart: Restart;
  readonly step: boolean;
  /** A job runs on a schedule, and perhaps at its start too. */
  readonly job: 'scheduled' | 'alsoAtStart' | null;
  readonly significant: boolean;
  readonly optional: boolean;
  readonly autostart: boolean;
  readonly backoff: Backoff;
  readonly limit: OwnLimit | null;
  readonly startTimeout: number;
  readonly settle: number;
  readonly shutdownTimeout: number;
  /** How long after it is forced a run is abandoned. */
  readonly killGrace: number;
  /** For a pool's member: the template that it came from. Otherwise 0. */
  readonly madeBy: number;
  readonly supervisor: SupervisorRules | null;
}

/** The rules of a child and of all below it. */
export interface Outline {
  readonly rules: Rules;
  readonly children: readonly Outline[];
}

/** Who wanted a start, and takes the news if it fails. */
export type Sponsor = 'boot' | 'add' | 'call' | 'upgrade';

/** The facts about a run that has ended. */
export interface EndOfRun {
  /**
   * - `draining`: another run has taken its place, or it was called off.
   * - `candidate`: it was on trial beside the run that serves.
   * - `outgoing`: it was serving until a candidate would take its place.
   * - `errand`: it was one of a job's runs, and not the last.
   */
  readonly role: 'draining' | 'candidate' | 'outgoing' | 'errand' | 'current';
  /** Its supervisor runs. */
  readonly supervised: boolean;
  /** It was ready, and had settled if it had to. */
  readonly up: boolean;
  readonly failed: boolean;
  /** It threw `Ignore` before it was ready. */
  readonly ignored: boolean;
  /** It was due to be stopped, though its turn may not have come. */
  readonly doomed: boolean;
  /** It had been told to stop by its supervisor. */
  readonly asked: boolean;
  readonly sponsor: Sponsor | null;
}

/**
 * - `nothing`: whatever it was to be followed by carries on.
 * - `failedCandidate`: the old run goes on serving, and whoever wanted the new one is told.
 * - `promotion`: the new run need not wait for it any more, and takes its place at once.
 * - `finished`: the child stays down. `ignored` is the same, but is never significant.
 * - `stepDone`: counts as ready.
 * - `failedStart`: tell the sponsor, and do not retry.
 * - `crash`: count it, and apply the strategy.
 */
export type Meaning =
  'nothing' | 'failedCandidate' | 'promotion' | 'finished' | 'ignored' | 'stepDone' | 'failedStart' | 'crash';

/** What the end of a run means. The first row that applies wins. */
export function meaningOf(rules: Rules, end: EndOfRun): Meaning {
  const { role, up, failed, asked } = end;
  const callsForRestart = rules.restart === 'permanent' || (rules.restart === 'transient' && failed);
  if (role === 'draining' || role === 'errand' || !end.supervised) return 'nothing';
  if (role === 'candidate') return 'failedCandidate';
  if (role === 'outgoing') return 'promotion';
  if (end.ignored && !asked && !end.doomed) return 'ignored';
  if (up && !asked && !callsForRestart) return 'finished';
  if (asked || end.doomed) return 'nothing';
  if (!up && rules.step && !failed) return 'stepDone';
  if (!up && !retriesStart(rules, end.sponsor)) return 'failedStart';
  return 'crash';
}

function retriesStart({ restart, optional, limit }: Rules, sponsor: Sponsor | null): boolean {
  if (sponsor === 'add' || sponsor === 'upgrade') return false;
  if (optional) return restart !== 'temporary' || limit !== null;
  return sponsor === null && restart !== 'temporary';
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

/** Whether one can become the other in place. */
export function isSameSort(a: Rules, b: Rules): boolean {
  return a.supervisor?.sort === b.supervisor?.sort;
}

export function joinPath(parent: string, id: string): string {
  return parent ? `${parent}/${id}` : id;
}
