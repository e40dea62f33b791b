import type { Clock } from '../services/clock.js';
import { type Limit, restartDelay, RestartWindow } from './limits.js';
import { Pass } from './pass.js';
import { groupOf, meaningOf, restartsGroups, type SupervisorRules } from './rules.js';
import type { Member, Slot, StartResult, Wish } from './slot.js';

/** Why a supervisor ended. */
export type Ending<M> =
  | { readonly why: 'stopped' | 'autoShutdown' }
  | { readonly why: 'failedBoot'; readonly culprit: M }
  | { readonly why: 'giveUp'; readonly culprit: M; readonly limit: Limit };

/** Whoever runs the machine. */
export interface Owner<M> {
  booted(): void;
  ended(ending: Ending<M>): void;
}

/**
 * One life of one supervisor, from boot to end. It decides, and its members act.
 *
 * Each input changes what is wanted, and marks the passes that this may unblock. `#advance` then does the next thing
 * that each can. Nothing here waits, so any input may come at any time.
 */
export class Machine<M extends Member> {
  mode: 'booting' | 'running' | 'stopping' | 'ended' = 'booting';

  #slots = new Set<Slot<M>>();
  #nextRank = 0;
  #live = 0;
  readonly #unbooted = new Set<Slot<M>>();
  readonly #delayed = new Set<Slot<M>>();
  readonly #window = new RestartWindow();
  /** The pass that siblings go through together: a boot, a group restart or a shutdown. */
  #shared: Pass<M> | null = null;
  #ending: Ending<M> = { why: 'stopped' };

  readonly #inputs: (() => void)[] = [];
  readonly #unblocked = new Set<Pass<M>>();

  constructor(
    public rules: SupervisorRules,
    private readonly owner: Owner<M>,
    private readonly clock: Clock,
  ) {}

  /** It takes calls and restarts children. */
  get open(): boolean {
    return this.mode === 'booting' || this.mode === 'running';
  }

  /** Takes in the children, and starts those that are wanted. */
  boot(slots: readonly Slot<M>[], wanted: (slot: Slot<M>) => boolean): void {
    this.#input(() => {
      for (const slot of slots) {
        this.#admit(slot);
        if (!wanted(slot)) continue;
        this.#unbooted.add(slot);
        slot.trial = 'boot';
        this.#queueStart(slot, this.#passFor(true));
      }
    });
  }

  /** Takes in a child, which goes last and stays down until it is started. */
  add(slot: Slot<M>): void {
    this.#input(() => this.#admit(slot));
  }

  /** Gives the children a new order. */
  arrange(order: readonly Slot<M>[]): void {
    this.#input(() => {
      this.#slots = new Set([...order.filter((slot) => this.#slots.has(slot)), ...this.#slots]);
      for (const slot of this.#slots) slot.rank = this.#nextRank++;
    });
  }

  /**
   * Starts a child, cutting its delay short. With `replace`, a present run is stopped first. A failed start is retried
   * like a crash if `trial` is null, or if the child was due for a restart anyway.
   */
  start(slot: Slot<M>, trial: 'add' | 'call' | null, replace: boolean, done: (result: StartResult) => void): void {
    this.#input(() => {
      if (!this.open || slot.removed) return done('cancelled');
      if (slot.active && !slot.pass && !replace) return done('ready');
      (slot.onStart ??= []).push(done);
      this.#cancelDelay(slot);
      if (!slot.pass) slot.trial = trial;
      const pass = slot.pass ?? this.#passFor(!slot.active && this.mode === 'booting');
      if (replace && slot.phase !== 'down') pass.addStop(slot);
      this.#queueStart(slot, pass);
    });
  }

  /** Stops a child and keeps it down. */
  stop(slot: Slot<M>, wish: Exclude<Wish, 'up'> | 'removed', done: () => void): void {
    this.#input(() => {
      if (wish === 'removed') slot.removed = true;
      this.#keepDown(slot, wish === 'removed' ? 'stopped' : wish);
      (slot.onDown ??= []).push(done);
      if (slot.phase === 'down') this.#rest(slot);
      else this.#ask(slot);
    });
  }

  /** Stops every child, and then ends. With `force`, kills them all now. */
  shutDown(force: boolean): void {
    this.#input(() => {
      this.#close({ why: 'stopped' });
      if (!force) return;
      for (const slot of [...this.#slots].reverse()) {
        if (slot.phase === 'down') continue;
        slot.phase = 'stopping';
        slot.member.kill();
      }
    });
  }

  ready(slot: Slot<M>): void {
    this.#input(() => {
      if (slot.phase !== 'starting') return;
      slot.phase = 'up';
      if (!slot.doomed) this.#leavePass(slot, 'ready');
    });
  }

  ended(slot: Slot<M>, failed: boolean): void {
    this.#input(() => {
      const { phase, doomed, member } = slot;
      const meaning = meaningOf(member.rules, { phase, failed, doomed, trial: slot.trial !== null });
      const lasted = this.clock.now() - slot.startedAt;
      slot.runTime += lasted;
      if (lasted >= member.rules.backoff.resetAfter) slot.streak = 0;
      slot.phase = 'down';
      slot.doomed = false;
      this.#live--;
      this.#unblock(slot.pass);
      this.#unblock(this.#shared);

      switch (meaning) {
        case 'expected':
          member.judged({ next: slot.active ? 'later' : 'none' });
          return slot.active ? slot.settleDown() : this.#rest(slot);
        case 'crash':
          return this.#crashed(slot);
        case 'failedTrial':
          member.judged({ next: 'none' });
          return this.#failedTrial(slot);
        case 'stepDone':
        case 'finished':
          member.judged({ next: 'none' });
          return this.#finished(slot);
      }
    });
  }

  #crashed(slot: Slot<M>): void {
    const { member } = slot;
    const { strategy, intensity } = this.rules;
    const { limit, backoff } = member.rules;
    const count = intensity ? this.#window.count(this.clock.now(), intensity.period) : 0;
    const ownCount = limit ? (slot.window ??= new RestartWindow()).count(slot.runTime, limit.period) : 0;
    const exceeded = limit && ownCount > limit.max ? limit : intensity && count > intensity.max ? intensity : null;
    if (exceeded) {
      member.judged({ next: 'giveUp', limit: exceeded });
      this.#keepDown(slot, 'failed', 'failed');
      return this.#close({ why: 'giveUp', culprit: member, limit: exceeded });
    }

    slot.delay = restartDelay(backoff, slot.streak++, Math.random());
    member.judged({ next: 'restart', delay: slot.delay, count, intensity });
    slot.settleStart('failed');
    const pass = this.#passFor(false);
    pass.culprits.push(slot);
    this.#delayed.add(slot);
    for (const sibling of groupOf(strategy, this.#slots, slot)) {
      const running = sibling.phase !== 'down';
      if (running) pass.addStop(sibling);
      if (running && sibling.member.rules.restart === 'temporary') this.#keepDown(sibling, 'stopped');
      if (!sibling.followsGroup) continue;
      if (running || !sibling.pass || sibling === slot) sibling.isRestart = true;
      this.#queueStart(sibling, pass);
    }
  }

  #failedTrial(slot: Slot<M>): void {
    const { trial } = slot;
    if (trial === 'add') slot.removed = true;
    this.#keepDown(slot, 'failed', 'failed');
    this.#rest(slot);
    if (trial === 'boot') this.#close({ why: 'failedBoot', culprit: slot.member });
  }

  #finished(slot: Slot<M>): void {
    // A call that waits for the next run of this child outranks the end of the last one.
    if (slot.onStart && !slot.member.rules.step) return;
    this.#keepDown(slot, 'finished', 'ready');
    this.#rest(slot);
    if (slot.member.rules.significant && this.#isOver()) this.#close({ why: 'autoShutdown' });
  }

  #isOver(): boolean {
    if (this.rules.autoShutdown !== 'all_significant') return this.rules.autoShutdown === 'any_significant';
    for (const slot of this.#slots) if (slot.active && slot.member.rules.significant) return false;
    return true;
  }

  #close(ending: Ending<M>): void {
    if (!this.open) return;
    this.mode = 'stopping';
    this.#ending = ending;
    const together = this.rules.ordered ? (this.#shared = new Pass()) : null;
    for (const slot of this.#slots) {
      if (slot.active) this.#keepDown(slot, 'stopped');
      if (slot.phase === 'down') {
        this.#rest(slot);
        continue;
      }
      const pass = together ?? new Pass();
      pass.addStop(slot);
      this.#unblock(pass);
    }
  }

  #admit(slot: Slot<M>): void {
    slot.rank = this.#nextRank++;
    this.#slots.add(slot);
  }

  #passFor(joinsBoot: boolean): Pass<M> {
    const shares = restartsGroups(this.rules.strategy) || (joinsBoot && this.rules.ordered);
    return shares ? (this.#shared ??= new Pass()) : new Pass();
  }

  #queueStart(slot: Slot<M>, pass: Pass<M>): void {
    slot.wish = 'up';
    this.#unblock(slot.pass);
    pass.addStart(slot);
    this.#unblock(pass);
  }

  #leavePass(slot: Slot<M>, result: StartResult): void {
    this.#unblock(slot.pass);
    slot.pass = null;
    slot.trial = null;
    this.#unbooted.delete(slot);
    slot.settleStart(result);
  }

  #keepDown(slot: Slot<M>, wish: Wish, result: StartResult = 'cancelled'): void {
    slot.wish = wish;
    slot.isRestart = false;
    this.#cancelDelay(slot);
    this.#leavePass(slot, result);
  }

  #cancelDelay(slot: Slot<M>): void {
    if (!this.#delayed.delete(slot)) return;
    slot.alarm?.stop();
    slot.alarm = null;
    this.#unblock(slot.pass);
    this.#unblock(this.#shared);
  }

  #rest(slot: Slot<M>): void {
    if (slot.member.rules.restart === 'temporary' || this.rules.strategy === 'simple_one_for_one') slot.removed = true;
    if (slot.removed) this.#slots.delete(slot);
    slot.member.rest(slot.removed);
    slot.settleDown();
  }

  #ask(slot: Slot<M>): void {
    if (slot.phase === 'stopping') return;
    slot.phase = 'stopping';
    slot.member.stop();
  }

  #advance(pass: Pass<M>): void {
    const leaving = pass.nextToStop();
    if (leaving) return this.#ask(leaving);

    for (const slot of pass.culprits.splice(0)) {
      if (!this.#delayed.has(slot)) continue;
      slot.alarm ??= this.clock.after(slot.delay, () => this.#input(() => this.#cancelDelay(slot)));
    }

    const slot = pass.nextToStart();
    if (!slot) {
      if (pass === this.#shared) this.#shared = null;
      return;
    }
    // An upgrade to one_for_all may find passes of single children under way, which go on alone.
    const allOrNone = this.rules.strategy === 'one_for_all' && pass === this.#shared;
    const held = allOrNone ? this.#delayed.size > 0 : this.#delayed.has(slot);
    if (held || slot.phase !== 'down') return;
    const { isRestart } = slot;
    slot.isRestart = false;
    slot.phase = 'starting';
    slot.startedAt = this.clock.now();
    this.#live++;
    slot.member.start(isRestart);
  }

  #unblock(pass: Pass<M> | null): void {
    if (pass) this.#unblocked.add(pass);
  }

  // Members run users' code, which may call back in. Such an input waits until the state is whole again, and goes
  // before the next start or stop, which it may call off.
  #input(input: () => void): void {
    if (this.#inputs.push(input) > 1) return;
    let taken = 0;
    const takeInputs = (): void => {
      while (taken < this.#inputs.length) this.#inputs[taken++]();
    };
    do {
      takeInputs();
      for (const pass of this.#unblocked) {
        this.#unblocked.delete(pass);
        this.#advance(pass);
        takeInputs();
      }
    } while (this.#changeMode());
    this.#inputs.length = 0;
  }

  #changeMode(): boolean {
    if (this.mode === 'booting' && this.#unbooted.size === 0 && !this.#shared) {
      this.mode = 'running';
      this.owner.booted();
    } else if (this.mode === 'stopping' && this.#live === 0) {
      this.mode = 'ended';
      this.owner.ended(this.#ending);
    } else return false;
    return true;
  }
}
