// What is done to one run.
import { close, open } from './branches.js';
import type { Machine } from './machine.js';
import { membersOf, runsOf } from './queries.js';
import type { Rules } from './rules.js';
import type { Child, Proof, Run } from './state.js';
import { account } from './wishes.js';

export function launch(m: Machine, child: Child, as: 'run' | 'candidate', rules: Rules, proof: Proof): Run {
  const run: Run = {
    id: m.newNumber(),
    child: child.key,
    rules,
    startedAt: m.facts.now(),
    proof,
    stage: 'starting',
    ending: null,
    blind: false,
    asked: false,
    expected: false,
    failed: false,
    due: Infinity,
  };
  child[as] = run;
  child.remade = false;
  account(m, child);
  m.order({ do: 'launch', child, run, beside: as === 'candidate' ? child.run : null });
  if (child.branch) open(m, child);
  return run;
}

/** Begins the wait that the run's stage and ending call for. */
export function wait(m: Machine, run: Run, seconds: number): void {
  if (seconds === Infinity && run.due === Infinity) return;
  run.due = m.facts.now() + seconds;
  m.order({ do: 'alarm', run, seconds });
}

/** Tells all the runs of a child to stop, and takes a job off its schedule. */
export function dismiss(m: Machine, child: Child): void {
  dropCandidate(m, child);
  if (child.run) ask(m, child.run);
  goOffDuty(m, child);
}

/** The same, by force, and for all below it too. */
export function crush(m: Machine, child: Child): void {
  if (child.candidate) drain(child, child.candidate);
  child.candidate = null;
  for (const run of runsOf(child)) {
    noteAsked(run);
    force(m, run, null);
  }
  goOffDuty(m, child);
}

export function dropCandidate(m: Machine, child: Child): void {
  const { candidate } = child;
  if (!candidate) return;
  child.candidate = null;
  drain(child, candidate);
  ask(m, candidate);
}

export function drain(child: Child, run: Run): void {
  (child.draining ??= []).push(run);
}

export function ask(m: Machine, run: Run): void {
  noteAsked(run);
  stop(m, run);
}

export function stop(m: Machine, run: Run): void {
  if (run.ending) return;
  if (run.rules.shutdownTimeout === 0) return force(m, run, null);
  run.ending = 'stopping';
  wait(m, run, run.rules.shutdownTimeout);
  m.order({ do: 'stop', run });
  close(m, m.get(run.child), null);
}

export function force(m: Machine, run: Run, overran: number | null): void {
  if (run.ending === 'forced' || run.ending === 'ended') return;
  const child = m.get(run.child);
  run.ending = 'forced';
  wait(m, run, run.rules.killGrace);
  m.order({ do: 'kill', run, overran });
  close(m, child, null);
  for (const below of membersOf(m, child).reverse()) if (below.busy) crush(m, below);
}

export function goOffDuty(m: Machine, child: Child): void {
  if (!child.onDuty) return;
  child.onDuty = false;
  m.order({ do: 'review', child });
  account(m, child);
}

function noteAsked(run: Run): void {
  run.asked = true;
  run.expected ||= !run.failed;
}
