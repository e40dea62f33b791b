// A running tree, as the next program of this process gets it.
import type { Keep } from '../../process/index.js';
import {
  calls,
  type Child,
  ended,
  interrupt,
  Machine,
  pause,
  readState,
  type Run,
  runsOf,
  unpause,
  windUp,
  writeState,
} from '../machine/index.js';
import { ExitError, NotRunningError, SupervisorError, UnresponsiveError } from '../report/errors.js';
import { type ChildExit, isFinding } from '../report/events.js';
import { messageOf } from '../report/wording.js';
import type { SavedCommons } from '../services/commons.js';
import type { Plan } from '../spec/plan.js';
import { planOf, toOutline } from './plans.js';
import { errorOf } from './problems.js';
import { isGuest, isJson, MISSING, PlanWriter, readPlans, type SavedPlans } from './saved-plans.js';
import type { Tree } from './tree.js';

export interface SavedTree extends SavedPlans {
  /** The tree's clock, and CLOCK_MONOTONIC, at the same moment. */
  readonly now: number;
  readonly monotonic: number;
  readonly state: unknown;
  readonly commons: SavedCommons;
  readonly seats: { readonly key: number; readonly lastExit: SavedExit | null; readonly args: unknown[] | null }[];
  /** When each job is to run next, in epoch seconds. */
  readonly jobs: { readonly key: number; readonly at: number }[];
  /** `body` is null for a supervisor, and for code in this process. */
  readonly runs: { readonly id: number; readonly error: SavedError | null; readonly body: unknown }[];
}

/** A saved tree that has been checked. */
export interface Reading {
  readonly saved: SavedTree;
  readonly m: Machine;
  readonly plans: Plan[];
}

type SavedExit = Omit<ChildExit, 'error' | 'reason'> & { readonly error: SavedError | null };

interface SavedError {
  readonly message: string;
  readonly exit?: Pick<ExitError, 'code' | 'signal'>;
  readonly check?: UnresponsiveError['check'];
}

/**
 * Stops, in order, the children that run in this process, or with `all` every child. They stay wanted, and what is held
 * for them stays open. Gives their paths.
 */
export async function suspend(tree: Tree, all: boolean): Promise<string[]> {
  const { runtime } = tree;
  checkSaveable(tree);
  let paths: string[] = [];
  await new Promise((resolve) => {
    const which = ({ rules }: Child): boolean => all || isGuest(planOf(rules));
    paths = pause(runtime.m, which, all, runtime.ticket(resolve)).map(({ path }) => path);
    runtime.drive();
  });
  return paths;
}

/** Starts again, in order, what `suspend()` has stopped. It rejects if one fails to start, which is then retried. */
export function unsuspend({ runtime }: Tree): Promise<void> {
  return new Promise((resolve, reject) => {
    unpause(
      runtime.m,
      runtime.ticket((problem) => (problem ? reject(errorOf(problem)) : resolve())),
    );
    runtime.drive();
  });
}

/** It changes nothing. Call it from a turn of the loop, and not from a listener. */
export function save(tree: Tree, keep: Keep): SavedTree {
  checkSaveable(tree);
  const { m, commons, seats, hosts } = tree.runtime;
  const writer = new PlanWriter(keep);
  const savedSeats: SavedTree['seats'] = [];
  for (const child of m.state.children.values()) {
    const { lastExit = null, args } = seats.get(child.key) ?? {};
    const savedArgs = args && isJson(args) ? args : null;
    const { renewal, branch } = child;
    const cause = branch?.cause;
    const blamed = cause && cause !== 'done' && 'run' in cause ? cause : undefined;
    if (blamed) writer.add(blamed.run.rules, blamed.path, false);
    for (const { rules } of [child, ...runsOf(child), ...(renewal ? [renewal] : [])]) {
      writer.add(rules, child.path, savedArgs !== null);
    }
    if (lastExit || savedArgs)
      savedSeats.push({ key: child.key, lastExit: lastExit && saveExit(lastExit), args: savedArgs });
  }
  return {
    now: commons.clock.now(),
    monotonic: monotonic(),
    state: writeState(m.state, (rules) => writer.nameOf(rules)),
    plans: writer.plans,
    specs: writer.specs,
    commons: commons.save(keep),
    seats: savedSeats,
    jobs: Array.from(seats).flatMap(([key, { nextRun }]) => (nextRun === null ? [] : { key, at: nextRun })),
    runs: Array.from(hosts.values(), ({ run, error, body }) => ({
      id: run.id,
      error: run.failed ? saveError(error) : null,
      body: body?.save?.(keep) ?? null,
    })),
  };
}

/**
 * Makes a tree at rest go on from `saved`. Processes keep the specs that they had; code that runs in this process comes
 * from this tree's own spec, by its path. The promise is that of `unsuspend()`. Earlier handles go stale.
 */
export function resume(tree: Tree, { saved, m, plans }: Reading): Promise<void> {
  const { runtime } = tree;
  for (const plan of plans) toOutline(plan);
  runtime.m = m;
  runtime.seats.clear();
  runtime.commons.restore(saved.commons);
  void tree.promises.begin();
  if (m.root.run!.stage === 'up') tree.promises.onReady();

  runtime.together(() => {
    for (const { key, lastExit, args } of saved.seats) {
      const seat = runtime.seatOf(m.get(key));
      seat.lastExit = lastExit && { ...lastExit, error: lastExit.error ? toError(lastExit.error) : undefined };
      seat.args = args ?? undefined;
    }
    windUp(m, runtime.commons.clock.now() - Math.max(monotonic() - saved.monotonic, 0) - saved.now);
    const runs = new Map(saved.runs.map((run) => [run.id, run]));
    const children = [...m.state.children.values()];
    for (const child of children) {
      // The oldest first, since a candidate is told of the run that serves.
      for (const run of runsOf(child).reverse()) resumeRun(tree, child, run, runs.get(run.id)!);
      runtime.seatOf(child).holds = !child.branch;
      m.order({ do: 'review', child });
    }
    for (const child of children)
      if (MISSING in planOf(child.rules).given && child.rules.madeBy === 0) drop(tree, child);
  });
  for (const { key, at } of saved.jobs) {
    const seat = runtime.seats.get(key);
    // Its time came between the two programs, and the new timetable begins after it.
    if (seat?.child.onDuty && at <= Date.now() / 1000 && seat.nextRun !== at) calls.jobIsDue(m, seat.child);
  }
  return unsuspend(tree);
}

function resumeRun({ runtime }: Tree, child: Child, run: Run, { error, body }: SavedTree['runs'][number]): void {
  const host = runtime.addHost(child, run, run === child.candidate ? child.run : null);
  if (error) host.error = toError(error);
  if (run.rules.supervisor) return;
  if (body !== null) return host.resume(body);
  // It was started after suspend(), and ended with the last program.
  if (run === child.run) interrupt(runtime.m, child);
  run.asked = run.expected = true;
  ended(runtime.m, run, { failed: false });
}

function drop({ runtime }: Tree, child: Child): void {
  const { m } = runtime;
  if (!child.removed) {
    const message = 'is gone after the hand-over, since the new spec has no code for it';
    runtime.seatOf(child).emit('warning', { message, error: undefined });
  }
  calls.forget(m, child);
}

/** Throws unless this program can read `saved`. It starts nothing, and uses no descriptor. */
export function read(tree: Tree, saved: SavedTree): Reading {
  const { facts, root } = tree.runtime.m;
  const plans = readPlans(saved, planOf(root.rules));
  const m = new Machine(
    readState(saved.state, (name) => plans[name].rules),
    facts,
  );
  if (!m.root?.run) throw new TypeError('the saved state has no running tree');
  return { saved, m, plans };
}

function checkSaveable({ runtime: { m }, name }: Tree): void {
  if (m.root.branch!.mode !== 'running') throw new NotRunningError(name);
  if (m.state.upgrade) throw new SupervisorError(name, 'cannot be handed over while an upgrade is under way');
}

function saveExit({ failed, error, expected, code, signal, uptime }: ChildExit): SavedExit {
  return { failed, error: failed ? saveError(error) : null, expected, code, signal, uptime };
}

function saveError(error: unknown): SavedError {
  const message = messageOf(error);
  if (!isFinding(error)) return { message };
  return error instanceof ExitError
    ? { message, exit: { code: error.code, signal: error.signal } }
    : { message, check: error.check };
}

function toError({ message, exit, check }: SavedError): Error {
  return exit
    ? new ExitError(exit.code, exit.signal)
    : check
      ? new UnresponsiveError(check, message)
      : new Error(message);
}

function monotonic(): number {
  return Number(process.hrtime.bigint()) / 1e9;
}
