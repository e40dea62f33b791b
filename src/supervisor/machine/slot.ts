import type { Alarm } from '../services/clock.js';
import type { Limit, RestartWindow } from './limits.js';
import type { Pass } from './pass.js';
import type { ChildRules, Phase } from './rules.js';

/** What is wanted of a child: to be up, or to stay down for one of three reasons. */
export type Wish = 'up' | 'finished' | 'stopped' | 'failed';

/** How a wait for a child to be ready came out. */
export type StartResult = 'ready' | 'failed' | 'cancelled';

/** What follows the end of a run. */
export type Verdict =
  | { readonly next: 'restart'; readonly delay: number; readonly count: number; readonly intensity: Limit | null }
  | { readonly next: 'giveUp'; readonly limit: Limit }
  | { readonly next: 'later' | 'none' };

/** A child as the state machine sees it. It answers through the machine's `ready()` and `ended()`. */
export interface Member {
  readonly rules: ChildRules;
  start(isRestart: boolean): void;
  stop(): void;
  kill(): void;
  /** Called once for each `ended()`, before the verdict is acted on. */
  judged(verdict: Verdict): void;
  /** The child is down and will stay so. With `forget`, it has left the supervisor. */
  rest(forget: boolean): void;
}

/** The state machine's record of one child. */
export class Slot<M extends Member = Member> {
  wish: Wish = 'stopped';
  phase: Phase = 'down';
  /** Position among its siblings. */
  rank = 0;
  /** Its run must end before its pass starts anything. */
  doomed = false;
  /** The pass that will start it, until it is ready. */
  pass: Pass<M> | null = null;
  /** Who hears of a failed start, in place of a retry. */
  trial: 'boot' | 'add' | 'call' | null = null;
  /** Its next start is the supervisor's doing, and not a call's. */
  isRestart = false;
  removed = false;

  /** The wait before its restart, which begins once its group has stopped. */
  delay = 0;
  alarm: Alarm | null = null;
  streak = 0;
  startedAt = 0;
  /** The clock of its own limit. */
  runTime = 0;
  window: RestartWindow | null = null;

  onStart: ((result: StartResult) => void)[] | null = null;
  onDown: (() => void)[] | null = null;

  constructor(readonly member: M) {}

  /** It runs or waits, and no one has asked it to stay down. */
  get active(): boolean {
    return this.wish === 'up';
  }

  /** It comes back when its group does. */
  get followsGroup(): boolean {
    return this.active || (this.wish === 'finished' && this.member.rules.step);
  }

  settleStart(result: StartResult): void {
    const waiters = this.onStart;
    this.onStart = null;
    waiters?.forEach((waiter) => waiter(result));
  }

  settleDown(): void {
    const waiters = this.onDown;
    this.onDown = null;
    waiters?.forEach((waiter) => waiter());
  }
}
