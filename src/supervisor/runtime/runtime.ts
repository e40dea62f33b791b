import {
  calls,
  type Child,
  type Effect,
  type Facts,
  type Key,
  type Machine,
  membersOf,
  newMachine,
  next,
  type Problem,
  type Run,
  type Waiter,
} from '../machine/index.js';
import { joinPath, type Outline } from '../machine/rules.js';
import type { ChildExit } from '../report/events.js';
import type { Alarm } from '../services/clock.js';
import type { Commons, Needs, Seat } from '../services/commons.js';
import { isSameSpec } from '../spec/copy.js';
import type { Plan } from '../spec/plan.js';
import type { Driver } from './driver.js';
import { planOf, toOutline } from './plans.js';
import { remake } from './pool.js';
import { errorOf, exits } from './problems.js';
import { RunHost } from './run-host.js';
import { ChildSeat } from './seat.js';

/** Hears of the root's runs. */
export interface RootListener {
  onReady(): void;
  onEnd(exit: ChildExit): void;
}

/** Carries out the machine's decisions, one by one. */
export class Runtime implements Driver {
  m: Machine;
  readonly seats = new Map<Key, ChildSeat>();
  readonly hosts = new Map<Run['id'], RunHost>();

  readonly #tickets = new Map<Waiter, (problem: Problem | null) => void>();
  readonly #onExit = new Map<Run['id'], (exit: ChildExit) => void>();
  #isDriving = false;
  #workers = 0;
  #keepalive: Alarm | undefined;

  constructor(
    plan: Plan,
    readonly commons: Commons,
    private readonly root: RootListener,
  ) {
    const facts: Facts = {
      now: () => commons.clock.now(),
      random: Math.random,
      same: (a, b) => isSameSpec(planOf(a).given, planOf(b).given),
      canOverlap: (child, old, next) =>
        commons.canOverlap(this.seatOf(child), planOf(old).launcher, planOf(next).launcher),
    };
    this.m = newMachine(toOutline(plan), facts);
  }

  // Users' code runs in here, and may call back in. Its input changes the state at once, and this loop takes it up.
  drive(): void {
    if (this.#isDriving) return;
    this.#isDriving = true;
    try {
      for (let effect; (effect = next(this.m));) this.#carryOut(effect);
    } finally {
      this.#isDriving = false;
    }
  }

  /** Carries nothing out until `inputs` has given them all. */
  together(inputs: () => void): void {
    this.#isDriving = true;
    try {
      inputs();
    } finally {
      this.#isDriving = false;
    }
    this.drive();
  }

  /** A ticket for an input, with which the machine will answer. */
  ticket(onAnswer: (problem: Problem | null) => void): Waiter {
    const ticket = this.m.newNumber();
    this.#tickets.set(ticket, onAnswer);
    return ticket;
  }

  exitOf(run: Run): Promise<ChildExit> {
    return new Promise((resolve) => this.#onExit.set(run.id, resolve));
  }

  seatOf(child: Child): ChildSeat {
    let seat = this.seats.get(child.key);
    if (!seat) this.seats.set(child.key, (seat = new ChildSeat(this, child)));
    return seat;
  }

  hostOf(run: Run | null): RunHost | undefined {
    return run ? this.hosts.get(run.id) : undefined;
  }

  /** Makes the host of a run, which has yet to be launched or resumed. */
  addHost(child: Child, run: Run, beside: Run | null): RunHost {
    const seat = this.seatOf(child);
    const host = new RunHost(seat, run, this.hostOf(beside));
    this.hosts.set(run.id, host);
    seat.holds ||= !run.rules.supervisor;
    // A task may wait on nothing but its signal, which would not keep the process alive.
    if (!run.rules.supervisor && this.#workers++ === 0) this.#keepalive = this.commons.clock.after(Infinity, () => {});
    return host;
  }

  #carryOut(effect: Effect): void {
    switch (effect.do) {
      case 'launch': {
        const host = this.addHost(effect.child, effect.run, effect.beside);
        host.seat.watch();
        return host.launch();
      }
      case 'alarm':
        return this.hostOf(effect.run)?.alarm(effect.seconds);
      case 'ready':
      case 'serve':
      case 'overdue':
      case 'stop':
      case 'kill':
      case 'abandon':
        return this.#direct(this.hostOf(effect.run)!, effect);
      case 'exit':
        return this.#exit(this.hostOf(effect.run)!, effect);
      case 'delay':
        return this.seatOf(effect.child).delay(effect.seconds);
      case 'review':
        return this.#review(effect.child);
      case 'remake':
        return calls.remade(this.m, effect.child, toOutline(remake(this.seatOf(effect.child))));
      case 'forget':
        this.seats.get(effect.child.key)?.review();
        return void this.seats.delete(effect.child.key);
      case 'skipped':
        return this.seatOf(effect.child).emit('skipped', { pid: this.hostOf(effect.child.run)?.pid ?? null });
      case 'reloaded':
        return this.seatOf(effect.child).emit('reload', { ok: effect.ok });
      case 'notRestored': {
        const error = errorOf(effect.problem);
        return this.seatOf(effect.child).emit('warning', { message: 'did not start again on its old spec', error });
      }
      case 'reserve':
        return this.commons.reserve(effect.outline ? seatsIn(effect.outline, '') : []);
      case 'answer':
        this.#tickets.get(effect.ticket)?.(effect.problem);
        return void this.#tickets.delete(effect.ticket);
    }
  }

  #direct(host: RunHost, effect: Effect): void {
    const { run, pid } = host;
    switch (effect.do) {
      case 'ready':
        return host.seat.child.parent === null ? this.root.onReady() : host.emit('ready', { pid, uptime: host.uptime });
      case 'serve':
        return host.serve();
      case 'overdue':
        return host.overdue();
      case 'abandon':
        return host.abandon();
      case 'stop':
        host.emit('stop', { pid, timeout: run.rules.shutdownTimeout });
        // A listener may have forced it.
        return run.ending === 'forced' ? undefined : host.tell('stop');
      case 'kill':
        host.emit('kill', { pid, timeout: effect.overran });
        return host.tell('kill');
    }
  }

  #exit(host: RunHost, { run, verdict, problem, handOn, isCurrent }: Effect & { do: 'exit' }): void {
    const { seat, pid } = host;
    if (problem) host.error ??= errorOf(problem);
    const exit = host.exit();
    if (!run.expected) exits.set(run, exit);
    if (isCurrent) {
      seat.lastExit = exit;
      seat.served = undefined;
    }
    this.hosts.delete(run.id);
    host.closeMailbox(handOn);
    host.source.end();
    if (!run.rules.supervisor && --this.#workers === 0) this.#keepalive?.stop();

    if (seat.child.parent === null) return this.root.onEnd(exit);
    const { next } = verdict;
    const event = { type: 'exit' as const, path: seat.path, ...exit, pid, next };
    this.commons.publisher.emit('oldRunServes' in verdict ? { ...event, ...verdict } : event);
    if (next === 'restart') {
      seat.emit('restart', { exit, delay: verdict.delay, count: verdict.count, intensity: verdict.intensity });
    } else if (next === 'giveUp')
      seat.emit('giveUp', { exit, supervisor: verdict.supervisor, siblings: verdict.siblings, ...verdict.limit });
    if (this.#onExit.size === 0) return;
    this.#onExit.get(run.id)?.(exit);
    this.#onExit.delete(run.id);
  }

  /** Whether anything will run below a supervisor that is down depends on what is wanted of that supervisor. */
  #review(child: Child): void {
    if (this.m.state.children.has(child.key)) this.seatOf(child).review();
    if (child.branch?.mode === 'closed') for (const below of membersOf(this.m, child)) this.#review(below);
  }
}

function seatsIn({ children }: Outline, above: string): (Seat & { needs: Needs })[] {
  return children.flatMap((outline) => {
    const path = joinPath(above, outline.rules.id);
    if (outline.rules.supervisor) return seatsIn(outline, path);
    const { instance, launcher } = planOf(outline.rules);
    return { path, family: instance ? above : path, needs: launcher };
  });
}
