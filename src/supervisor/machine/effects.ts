import type { Limit } from './limits.js';
import type { Outline } from './rules.js';
import type { Child, Problem, Run, Waiter } from './state.js';

/** What follows the end of a run. */
export type Verdict =
  | { readonly next: 'restart'; readonly delay: number; readonly count: number; readonly intensity: Limit | null }
  | { readonly next: 'giveUp'; readonly limit: Limit; readonly supervisor: string; readonly siblings: number }
  | { readonly next: 'later' | 'none'; readonly oldRunServes?: true };

/** A decision, for the runtime to carry out. They are carried out in order. */
export type Effect =
  /** `beside` is the run that serves while this one is on trial. */
  | { readonly do: 'launch'; readonly child: Child; readonly run: Run; readonly beside: Run | null }
  /** `serve`: the run has proved itself, and is now the child's. `overdue`: it was not ready in time. */
  | { readonly do: 'ready' | 'serve' | 'overdue' | 'stop' | 'abandon'; readonly run: Run }
  | { readonly do: 'kill'; readonly run: Run; readonly overran: number | null }
  /** `problem` is a supervisor's failure. `handOn` says that another run is to get its waiting messages. */
  | {
      readonly do: 'exit';
      readonly run: Run;
      readonly verdict: Verdict;
      readonly problem: Problem | null;
      readonly handOn: boolean;
      /** It was the child's own run, and neither on trial nor replaced. */
      readonly isCurrent: boolean;
    }
  /** Replaces the one alarm of a run, or of a child's delay. `Infinity` is none. */
  | { readonly do: 'alarm'; readonly run: Run; readonly seconds: number }
  | { readonly do: 'delay'; readonly child: Child; readonly seconds: number }
  /**
   * - `review`: what is held and watched for the child may have to change.
   * - `remake`: answer with `remade()`.
   * - `forget`: the machine will never speak of it again.
   */
  | { readonly do: 'review' | 'remake' | 'forget' | 'skipped'; readonly child: Child }
  | { readonly do: 'reloaded'; readonly child: Child; readonly ok: boolean }
  | { readonly do: 'notRestored'; readonly child: Child; readonly problem: Problem }
  /** Keep open what this spec will need. */
  | { readonly do: 'reserve'; readonly outline: Outline | null }
  | { readonly do: 'answer'; readonly ticket: Waiter; readonly problem: Problem | null };
