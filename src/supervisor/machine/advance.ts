// The one place where runs are started and stopped in their turn.
import { close, reset } from './branches.js';
import type { Effect } from './effects.js';
import { ended, hasWork } from './ends.js';
import type { Machine } from './machine.js';
import { adopt, arrange } from './members.js';
import { advancePause } from './pause.js';
import { ready, settle, succeed } from './progress.js';
import { isOpen, isOutdated, membersOf } from './queries.js';
import { advanceCall } from './reload.js';
import { canServeMeanwhile } from './renewal.js';
import { dismiss, launch } from './runs.js';
import type { Branch, Child, Key, Pass } from './state.js';
import { abortUpgrade, advanceUpgrade } from './upgrade.js';
import { account, release, wantUp } from './wishes.js';

/** The next decision, or undefined when all waits for an input. Carry it out before asking for another. */
export function next(m: Machine): Effect | undefined {
  for (;;) {
    const effect = m.effects.shift();
    if (effect) return effect;
    const mark = m.marks.shift();
    if (mark === undefined) return undefined;
    const child = m.state.children.get(mark);
    if (child) advanceChild(m, child);
    else advanceChange(m, mark);
  }
}

function advanceChange(m: Machine, id: number): void {
  const change = m.state.changes.get(id);
  if (change) ({ upgrade: advanceUpgrade, call: advanceCall, pause: advancePause })[change.purpose](m, change);
}

function advanceChild(m: Machine, child: Child): void {
  if (child.doomed === 'alone') dismiss(m, child);
  else if (child.queued === 'alone') {
    if (child.delay) beginDelay(m, child);
    else if (!child.busy) return begin(m, child);
  } else if (child.renewal?.overlap && !child.doomed && !child.candidate && !child.draining) beginTrial(m, child);
  if (child.branch && child.run) advanceBranch(m, child, child.branch);
}

function advanceBranch(m: Machine, parent: Child, branch: Branch): void {
  const run = parent.run!;
  if (branch.pass) advancePass(m, parent, branch, branch.pass);
  if (isOpen(parent) && isSpent(m, parent)) close(m, parent, 'done');

  if (branch.mode === 'stopping' && branch.busy === 0) {
    const { cause } = branch;
    branch.mode = 'closed';
    branch.pass = null;
    // No call made during the root's stop holds for a later start.
    if (parent.parent === null) reset(m, parent);
    else arrange(m, branch);
    // It has done its work before its boot was over, which is as good as ready.
    if (cause === 'done') {
      ready(m, run, false);
      if (run.stage === 'settling' && !run.ending) settle(m, run);
    }
    const problem = cause === 'done' ? null : cause;
    ended(m, run, { failed: problem !== null, problem });
    if (parent.parent === null) abortUpgrade(m);
  } else if (branch.mode === 'booting' && branch.unready.size === 0 && !branch.pass) {
    ready(m, run, false);
    if (branch.unsettled.size > 0) return;
    branch.mode = 'running';
    if (run.stage === 'settling') settle(m, run);
  }
}

function advancePass(m: Machine, parent: Child, branch: Branch, pass: Pass): void {
  if (!pass.sorted) {
    const rank = (key: Key): number => m.state.children.get(key)?.rank ?? 0;
    pass.toStop.sort((a, b) => rank(a) - rank(b));
    pass.toStart.sort((a, b) => rank(b) - rank(a));
    pass.sorted = true;
  }
  const leaving = top(m, pass.toStop, (child) => child.doomed !== null);
  if (leaving) return dismiss(m, leaving);

  for (const key of branch.delayed) beginDelay(m, m.get(key));
  const child = top(m, pass.toStart, (each) => each.queued === 'pass');
  if (!child) branch.pass = null;
  else if (!child.busy && !(parent.rules.supervisor!.strategy === 'one_for_all' ? branch.delayed.size : child.delay)) {
    begin(m, child);
  }
}

function top(m: Machine, stack: Key[], belongs: (child: Child) => boolean): Child | undefined {
  for (; stack.length > 0; stack.pop()) {
    const child = m.state.children.get(stack[stack.length - 1]);
    if (child && belongs(child)) return child;
  }
  return undefined;
}

/** Whether these are instances that are meant to end, and none is left to. */
function isSpent(m: Machine, group: Child): boolean {
  const { supervisor, step } = group.rules;
  if (supervisor!.sort !== 'instances' || !(step || group.branch!.someFinished) || hasWork(m, group)) return false;
  return membersOf(m, group).every(({ added, busy, wish }) => added || (!busy && wish !== 'failed'));
}

function beginDelay(m: Machine, child: Child): void {
  const delay = child.delay!;
  if (delay.due !== null) return;
  delay.due = m.facts.now() + delay.seconds;
  m.order({ do: 'delay', child, seconds: delay.seconds });
}

/** Starts a child that is down. */
function begin(m: Machine, child: Child): void {
  if (child.paused || asksTemplate(m, child)) return;
  const { renewal } = child;
  if (renewal) {
    renewal.overlap = false;
    adopt(m, child, renewal.rules);
  }
  const { rules, isRestart } = child;
  child.isRestart = false;
  if (rules.job) {
    child.onDuty = true;
    child.remade = false;
    account(m, child);
    m.order({ do: 'review', child });
    if (rules.job === 'alsoAtStart') launch(m, child, 'run', rules, 'never');
    release(m, child);
    return succeed(m, child);
  }
  if (isRestart) child.restarts++;
  // A supervisor on trial has each of its children on trial.
  const above = m.parentOf(child)!.run!;
  launch(m, child, 'run', rules, renewal?.proof ?? (child.sponsor === 'boot' ? above.proof : 'never'));
}

function beginTrial(m: Machine, child: Child): void {
  if (child.paused || asksTemplate(m, child)) return;
  const { rules, proof, sponsor } = child.renewal!;
  if (canServeMeanwhile(child, rules)) launch(m, child, 'candidate', rules, proof);
  else wantUp(m, child, sponsor, true);
}

/** A pool's member runs on the template that the pool has now. True if the start must wait for that. */
function asksTemplate(m: Machine, child: Child): boolean {
  if (child.remade || !(isOutdated(m, child) || (!child.branch && child.renewal?.rules.supervisor && !child.busy))) {
    return false;
  }
  child.remade = true;
  m.order({ do: 'remake', child });
  m.mark(child.key);
  m.mark(child.parent);
  return true;
}
