// Inputs from a run that has not ended: it is ready, it fails, or its time is up.
import type { Machine } from './machine.js';
import { adopt } from './members.js';
import { ask, drain, force, stop, wait } from './runs.js';
import type { Child, Run } from './state.js';
import { dequeue, release } from './wishes.js';

// An alarm this late means that the supervisor was paused, so what has happened meanwhile gets time to arrive.
const PAUSE = 0.25;
const AFTER_PAUSE = 0.5;

/** It has been launched, and has yet to say that it is ready. */
export function launched(m: Machine, run: Run): void {
  if (run.stage === 'starting' && !run.ending) wait(m, run, run.rules.startTimeout);
}

export function ready(m: Machine, run: Run, blind: boolean): void {
  if (run.stage !== 'starting' || run.ending || run.rules.step) return;
  const child = m.get(run.child);
  const mustSettle = run.rules.settle > 0 && (run.proof === 'always' || (run.proof === 'ifBlind' && blind));
  const waitsForChildren = !!child.branch && child.branch.unsettled.size > 0;
  // Nothing starts after the root, so it has no reason to be ready early.
  if (waitsForChildren && child.parent === null) return;
  run.blind = (mustSettle && blind) || waitsForChildren;
  run.stage = 'settling';
  if (!run.blind) m.order({ do: 'ready', run });
  if (!mustSettle && !waitsForChildren) return settle(m, run);

  // Those that start after it need not wait for it to settle, so that the times overlap.
  wait(m, run, mustSettle ? run.rules.settle : Infinity);
  if (child.doomed) return;
  const { unready, unsettled } = m.parentOf(child)!.branch!;
  if (unready.has(child.key)) unsettled.add(child.key);
  dequeue(m, child);
  for (const waiter of child.onStart ?? []) {
    const change = m.state.changes.get(waiter);
    if (change?.blocker !== child.key || change.purpose !== 'upgrade') continue;
    change.blocker = null;
    m.mark(waiter);
  }
}

/** It has proved itself. A candidate now takes the old run's place. */
export function settle(m: Machine, run: Run): void {
  const child = m.get(run.child);
  wait(m, run, Infinity);
  // Its supervisor is stopping, so it only waits for its turn.
  if (run === child.candidate && !child.renewal) return;
  run.stage = 'up';
  if (run.blind) m.order({ do: 'ready', run });
  m.order({ do: 'serve', run });
  if (run === child.candidate) {
    const old = child.run!;
    child.candidate = null;
    child.run = run;
    drain(child, old);
    ask(m, old);
    adopt(m, child, run.rules);
  }
  // If it is due to be stopped, those who wait go on waiting, for the run after it.
  if (child.doomed || child.parent === null) return;
  if (child.renewal) adopt(m, child, run.rules);
  release(m, child);
  succeed(m, child);
}

/** What was asked of the child is so. Those who asked are told once its old runs have ended. */
export function succeed(m: Machine, child: Child): void {
  if (child.renewal?.replaces) m.order({ do: 'reloaded', child, ok: true });
  child.renewal = null;
  child.unproven &&= child.held || !isInstalled(m, child);
  if (!child.draining) return m.tellAll(child, 'onStart');
  child.onDrained = [...(child.onDrained ?? []), ...(child.onStart ?? [])];
  child.onStart = null;
}

/** It must stop, and will count as failed however it ends. */
export function fail(m: Machine, run: Run): void {
  if (run.ending === 'ended') return;
  run.failed = true;
  stop(m, run);
}

/** Lets the start or stop that is under way take at least this much longer. */
export function extend(m: Machine, run: Run, seconds: number): void {
  const isTimed = run.ending === 'stopping' || (!run.ending && run.stage === 'starting');
  if (isTimed && m.facts.now() + seconds > run.due) wait(m, run, seconds);
}

/** Its alarm has gone off. */
export function timeIsUp(m: Machine, run: Run): void {
  if (run.ending === 'ended') return;
  if (run.due > 0 && m.facts.now() - run.due > PAUSE) {
    wait(m, run, AFTER_PAUSE);
    // Only once, however busy the supervisor stays.
    run.due = 0;
    return;
  }
  run.due = Infinity;
  if (run.ending === 'forced') m.order({ do: 'abandon', run });
  else if (run.ending === 'stopping') force(m, run, run.rules.shutdownTimeout);
  else if (run.stage === 'settling') settle(m, run);
  else m.order({ do: 'overdue', run });
}

/** Whether the upgrade is waiting for this very start. */
function isInstalled(m: Machine, child: Child): boolean {
  return child.onStart?.includes(m.state.upgrade?.change ?? 0) ?? false;
}
