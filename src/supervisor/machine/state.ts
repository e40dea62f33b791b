// The state of a whole tree. It is plain data, with no function and no circle: records name one another by key.
import type { Limit, Window } from './limits.js';
import type { Outline, Rules, Sponsor } from './rules.js';

/** Names a child. Children, runs, changes and tickets all draw their numbers from `State.serial`. */
export type Key = number;

/** Who waits for something: the ticket of a call, or the id of a change. */
export type Waiter = number;

/** What is wanted of a child: to be up, or to stay down for one of three reasons. */
export type Wish = 'up' | 'finished' | 'stopped' | 'failed';

/** Whether a child is stopped or started by itself, or takes its turn in its supervisor's pass. */
export type Lane = 'alone' | 'pass';

/** When a run must stay up for its `settle` time. It is blind if its readiness says little about this very run. */
export type Proof = 'always' | 'ifBlind' | 'never';

export interface State {
  serial: number;
  readonly root: Key;
  readonly children: Map<Key, Child>;
  readonly changes: Map<Waiter, Change>;
  upgrade: Upgrade | null;
}

/** A place in the tree, which outlives its runs and its supervisor's restarts. The root is one too. */
export interface Child {
  readonly key: Key;
  readonly parent: Key | null;
  readonly path: string;
  /** It came from a call, and not from its supervisor's spec. */
  readonly added: boolean;
  /** What its next run follows. */
  rules: Rules;
  /** Its own children, if it is a supervisor. */
  branch: Branch | null;
  /** Position among its siblings. */
  rank: number;

  // What is wanted.
  wish: Wish;
  /** It is stopped only because of `autostart: false`. */
  dormant: boolean;
  /** It is no longer one of its supervisor's children, or will not be once it is down. */
  removed: boolean;
  /** Only the upgrade may start it, when its turn comes. */
  held: boolean;
  /** No run may begin until a hand-over is through. */
  paused: boolean;
  /** An upgrade has touched it, and no run has yet shown that to be sound. */
  unproven: boolean;
  renewal: Renewal | null;
  /** Its runs must end. */
  doomed: Lane | null;
  /** It is to be started, or is starting. */
  queued: Lane | null;
  sponsor: Sponsor | null;
  /** Its next start is the supervisor's doing, and not a call's. */
  isRestart: boolean;
  /** The wait before its restart. `due` is set once its group has stopped. */
  delay: { readonly seconds: number; due: number | null } | null;

  // What is.
  run: Run | null;
  /** A new run on trial, while `run` serves. */
  candidate: Run | null;
  /** Runs that were replaced or called off, and have yet to end. */
  draining: Run[] | null;
  /** A job is on its schedule. */
  onDuty: boolean;
  /** It has a run, or is on duty. */
  busy: boolean;
  /** A removed child with the same id, which may have yet to end. */
  forerunner: Key | null;
  /** Its pool's template has been asked for the rules of the run that comes next. */
  remade: boolean;

  restarts: number;
  /** Restarts with no long run between them, which make its delay grow. */
  streak: number;
  /** What counts toward its own limit. */
  tally: Tally | null;

  /** Who waits for it to be up, down, or rid of its draining runs. */
  onStart: Waiter[] | null;
  onDown: Waiter[] | null;
  onDrained: Waiter[] | null;
}

export interface Tally {
  /** The clock of `window`, which runs only while the child does. */
  runTime: number;
  readonly window: Window;
  shortRuns: number;
  stable: boolean;
}

/** The wish for a new run, which must prove itself. */
export interface Renewal {
  rules: Rules;
  /** The present run serves until then. */
  overlap: boolean;
  readonly proof: Proof;
  readonly sponsor: Sponsor | null;
  /** It takes the place of a run, so its outcome is reported. */
  readonly replaces: boolean;
}

/** One execution of a child. */
export interface Run {
  readonly id: number;
  readonly child: Key;
  rules: Rules;
  startedAt: number;
  readonly proof: Proof;
  /** How far it has come. A stop leaves this as it is. */
  stage: 'starting' | 'settling' | 'up';
  /** How far its end has come. */
  ending: null | 'stopping' | 'forced' | 'ended';
  /** Its `ready` event is put off until it has settled. */
  blind: boolean;
  asked: boolean;
  /** It was asked before it had failed. */
  expected: boolean;
  failed: boolean;
  /** When its present wait is over: to be ready, to settle, to stop, or to end after being forced. */
  due: number;
}

/** The part of a child that makes it a supervisor. */
export interface Branch {
  mode: 'closed' | 'booting' | 'running' | 'stopping';
  /** The children that each of its runs begins with, in order. */
  roster: Set<Key>;
  /** The present children, in order. */
  members: Set<Key>;
  readonly ids: Map<string, Key>;
  /** How many members are busy. */
  busy: number;
  /** The members that its boot waits for. */
  readonly unready: Set<Key>;
  readonly unsettled: Set<Key>;
  /** The members of `pass` that wait out a delay. */
  readonly delayed: Set<Key>;
  /** What siblings go through together: a boot, a group restart or a shutdown. */
  pass: Pass | null;
  window: Window;
  /** Why it stops, if no one asked it to. */
  cause: Problem | 'done' | null;
  someFinished: boolean;
  /** An upgrade has removed it, and may go back: it keeps what calls have changed in it. */
  suspended: boolean;
  /** The last number that a pool gave as an id. */
  spawned: number;
}

/** Work in order: stop some children in reverse, then start some. An entry whose child has left it is skipped. */
export interface Pass {
  /** Both are stacks, with the next child on top once they are sorted. */
  toStop: Key[];
  toStart: Key[];
  sorted: boolean;
}

/** Why a call or a supervisor failed. */
export type Problem =
  | { readonly why: 'failedStart'; readonly path: string; readonly run: Run }
  | { readonly why: 'limit'; readonly path: string; readonly run: Run; readonly limit: Limit }
  | { readonly why: 'cancelled' | 'notRunning' | 'duplicate'; readonly path: string };

/** Work on many children, one after another. */
export interface Change {
  readonly id: Waiter;
  readonly purpose: 'upgrade' | 'call' | 'pause';
  /** A stack, with the next step on top. */
  readonly steps: Step[];
  /** The children whose answers it waits for before it is done. */
  readonly awaited: Set<Key>;
  /** The child that must be ready, or answer, before the next step. */
  blocker: Key | null;
  /** Answers that have come, and have yet to be acted on. */
  readonly news: { readonly child: Key; readonly problem: Problem | null }[];
  /** The supervisor of instances that has had its first new run. */
  proved: Key | null;
  /** Whose call it is, on which supervisor, and on which of that one's runs. Null in an upgrade. */
  readonly call: { readonly ticket: Waiter; readonly child: Key; readonly run: number } | null;
}

export type Step =
  | { readonly do: 'reload' | 'start' | 'remove' | 'arrange' | 'pause' | 'unpause'; readonly child: Key }
  | { readonly do: 'install'; readonly child: Key; readonly rules: Rules };

/** Lasts from an upgrade's call until the tree is on its spec, or on a later one, or back on `base`. */
export interface Upgrade {
  readonly base: Outline;
  /** The calls that have not failed. The last is pursued, and `base` if there is none. */
  readonly targets: { readonly outline: Outline; readonly ticket: Waiter }[];
  readonly failures: { readonly ticket: Waiter; readonly problem: Problem }[];
  /** The change that pursues it. */
  change: Waiter;
  /** Removed children by their place. Going back brings back the very same, so that their handles hold. */
  readonly attic: Map<string, Key>;
  /** What was wanted of a child before the upgrade touched it, or has been asked by a call since. */
  readonly before: Map<Key, Wish | 'gone'>;
  /** Children that a call has stopped or removed since the last call of `upgrade()`. */
  readonly dismissed: Set<Key>;
}
