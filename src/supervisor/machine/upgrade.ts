// An upgrade pursues the newest spec that has not failed. When all have, that is the spec which the tree had before.
import { reset } from './branches.js';
import { bringDown } from './calls.js';
import { stepsTo } from './difference.js';
import type { Machine } from './machine.js';
import { admit, adopt, arrange, discard } from './members.js';
import { isOpen, isServing, memberById, membersOf, nameOf, outlineOf } from './queries.js';
import { dropChange, newChange, proofFor, takeNews } from './reload.js';
import { renew } from './renewal.js';
import type { Outline, Rules } from './rules.js';
import { dropCandidate } from './runs.js';
import type { Change, Child, Problem, Step, Upgrade, Waiter } from './state.js';
import { cancelDelay, rest } from './wishes.js';

/** The spec that a new upgrade is measured against. */
export function lastGood(m: Machine): Outline {
  return m.state.upgrade?.base ?? outlineOf(m, m.root);
}

/** The root must be running or at rest. */
export function upgrade(m: Machine, outline: Outline, ticket: Waiter): void {
  const state: Upgrade = (m.state.upgrade ??= {
    base: lastGood(m),
    targets: [],
    failures: [],
    change: 0,
    attic: new Map(),
    before: new Map(),
    dismissed: new Set(),
  });
  state.targets.push({ outline, ticket });
  state.dismissed.clear();
  pursue(m, state);
}

/** The root has ended, so an upgrade that is under way has failed. */
export function abortUpgrade(m: Machine): void {
  const state = m.state.upgrade;
  if (!state) return;
  const { news } = m.state.changes.get(state.change)!;
  const problem = news.find((each) => each.problem)?.problem ?? { why: 'notRunning', path: nameOf(m.root) };
  for (const { ticket } of state.targets.splice(0)) state.failures.push({ ticket, problem });
  pursue(m, state);
}

export function advanceUpgrade(m: Machine, change: Change): void {
  const state = m.state.upgrade!;
  // It goes back once the root has ended, so as not to disturb the order of the stop.
  if (m.root.branch!.mode === 'stopping') return;

  for (const { child: key, problem } of takeNews(change)) {
    if (!problem) continue;
    const child = m.state.children.get(key);
    if (problem.why !== 'cancelled') {
      if (state.targets.length > 0) return fail(m, state, problem);
      if (child) m.order({ do: 'notRestored', child, problem });
    } else if (child && !child.removed && child.wish === 'up') {
      // Its supervisor has stopped, so it is that supervisor's next run which must prove it.
      return pursue(m, state);
    } else change.proved = null;
  }

  while (change.blocker === null && change.steps.length > 0) {
    const step = change.steps.at(-1)!;
    const child = m.state.children.get(step.child);
    if (child && mustWaitForSibling(m, change, child, step)) return;
    change.steps.pop();
    const problem = child && perform(m, state, change, child, step);
    if (problem) return fail(m, state, problem);
  }
  if (change.steps.length === 0 && change.awaited.size === 0) finish(m, state, change);
}

/** Begins anew from where the tree is. Whatever the last change had begun goes on, until a step says otherwise. */
function pursue(m: Machine, state: Upgrade): void {
  const last = m.state.changes.get(state.change);
  if (last) dropChange(m, last);
  const outline = state.targets.at(-1)?.outline ?? state.base;
  m.order({ do: 'reserve', outline });
  const change = newChange(m, 'upgrade', stepsTo(m, state, outline), null);
  state.change = change.id;
  // At rest no step waits, and a start may follow at once.
  if (!m.root.run) advanceUpgrade(m, change);
}

function fail(m: Machine, state: Upgrade, problem: Problem): void {
  state.failures.push({ ticket: state.targets.pop()!.ticket, problem });
  pursue(m, state);
}

function finish(m: Machine, state: Upgrade, change: Change): void {
  dropChange(m, change);
  m.state.upgrade = null;
  for (const key of state.attic.values()) {
    const child = m.state.children.get(key);
    // One that is still a member is forgotten when it has ended.
    if (child && !m.parentOf(child)?.branch!.members.has(key)) discard(m, child);
  }
  resume(m, m.root);
  if (!m.root.run) reset(m, m.root);
  m.order({ do: 'reserve', outline: null });
  for (const { ticket } of state.targets) m.order({ do: 'answer', ticket, problem: null });
  for (const { ticket, problem } of state.failures) m.order({ do: 'answer', ticket, problem });
}

/** Instances are replaced one at a time, so that the others serve. */
function mustWaitForSibling(m: Machine, change: Change, child: Child, step: Step): boolean {
  if (step.do !== 'install' || !child.busy || m.parentOf(child)!.rules.supervisor!.sort !== 'instances') return false;
  for (const key of change.awaited) if (m.state.children.get(key)?.parent === child.parent) return true;
  return false;
}

function perform(m: Machine, state: Upgrade, change: Change, child: Child, step: Step): Problem | void {
  if (step.do === 'install') return install(m, state, change, child, step.rules);
  if (step.do === 'arrange') {
    // A supervisor that stops keeps its order until it has ended.
    if (child.branch!.mode !== 'stopping') arrange(m, child.branch!);
  } else if (m.parentOf(child)!.branch!.members.has(child.key)) {
    if (!child.removed) remember(state, child);
    suspend(m, child);
    child.held = false;
    const { dormant } = child;
    bringDown(m, child, 'removed', waitFor(change, child), false);
    child.dormant = dormant;
  }
}

/** Gives a child its rules, and the run that they call for. The first row that applies wins. */
function install(m: Machine, state: Upgrade, change: Change, child: Child, rules: Rules): Problem | void {
  const parent = m.parentOf(child)!;
  const isBack = state.targets.length === 0;
  const { renewal, run, held } = child;
  const rulesInUse = [renewal?.rules ?? child.rules, ...(run && !renewal && !child.doomed ? [run.rules] : [])];
  const differs = !child.branch && rulesInUse.some((each) => !m.facts.same(each, rules));
  const before = state.before.get(child.key);
  const isDisplaced = memberById(m, parent, rules.id)?.added ?? false;
  const leaveAsItIs = (): void => {
    child.unproven = false;
    if (child.renewal) child.renewal.rules = rules;
    else adopt(m, child, rules);
  };
  child.held = false;

  if (isDisplaced && !isBack) return { why: 'duplicate', path: child.path };
  if (isDisplaced || (!differs && !child.unproven && !(held && child.wish === 'up'))) return leaveAsItIs();
  if (child.removed) {
    // One that has left, being temporary or by removeChild(), comes back only with a new spec.
    if (state.dismissed.has(child.key) || (isBack ? before !== 'up' : !differs && !child.branch)) return leaveAsItIs();
    if (!before) state.before.set(child.key, 'gone');
    admit(m, child);
    child.wish = 'up';
    if (parent.branch!.mode !== 'stopping') arrange(m, parent.branch!);
  }
  if (!isOpen(parent)) {
    // A supervisor that is down, as that of a finished step's instances is, has yet to try its new children.
    if (child.wish === 'up' && parent.parent !== null) parent.unproven = true;
    return leaveAsItIs();
  }
  if (child.wish === 'stopped') {
    leaveAsItIs();
    return child.busy ? undefined : rest(m, child);
  }
  if (isBack && before !== 'up' && before !== 'stopped' && before !== undefined) {
    // A step that was done is not run again.
    child.renewal = null;
    leaveAsItIs();
    return bringDown(m, child, before === 'gone' ? 'removed' : before, waitFor(change, child), false);
  }

  remember(state, child);
  const othersWait = !!child.onStart?.length;
  if (isServing(child) && !othersWait && (child.branch || m.facts.same(run!.rules, rules))) {
    child.renewal = child.onStart = null;
    dropCandidate(m, child);
    if (child.draining) (child.onDrained ??= []).push(waitFor(change, child));
    m.order({ do: 'review', child });
    return leaveAsItIs();
  }

  child.unproven = true;
  const waiter = waitFor(change, child);
  if (parent.rules.supervisor!.sort === 'list' && parent.rules.supervisor!.parallelStart) change.blocker = null;
  // Such a supervisor has had its children installed one by one.
  const isBooting = isOpen(child) && !child.doomed && run!.stage !== 'up';
  if (isBooting || (!differs && renewal && renewal.sponsor === (isBack ? null : 'upgrade'))) {
    (child.onStart ??= []).push(waiter);
    if ((child.candidate ?? run)?.stage === 'settling') change.blocker = null;
    return;
  }
  // No delay of a sibling, which this upgrade may be about to repair, may hold up the whole group.
  if (parent.rules.supervisor!.strategy === 'one_for_all') {
    for (const key of [...parent.branch!.delayed]) cancelDelay(m, m.get(key));
  }
  const overlap = !!run && m.facts.canOverlap(child, run.rules, rules);
  const proof = !isBack ? proofFor(m, change, child) : overlap && isServing(child) ? 'ifBlind' : 'never';
  // On the way back, a failed start is left to the supervisor.
  if (isBack && !child.branch) adopt(m, child, rules);
  renew(m, child, { rules, overlap, proof, sponsor: isBack ? null : 'upgrade' }, waiter);
}

function waitFor(change: Change, child: Child): Waiter {
  change.awaited.add((change.blocker = child.key));
  return change.id;
}

function remember(state: Upgrade, child: Child): void {
  // A stop holds only until the child's supervisor is restarted.
  const isOutdated = state.before.get(child.key) === 'stopped' || !state.before.has(child.key);
  if (isOutdated || child.wish === 'stopped') state.before.set(child.key, child.wish);
}

function suspend(m: Machine, child: Child): void {
  if (!child.branch) return;
  child.branch.suspended = true;
  for (const below of membersOf(m, child)) suspend(m, below);
}

/** What has not come back up begins afresh, like any supervisor that was stopped. */
function resume(m: Machine, child: Child): void {
  const { branch } = child;
  if (!branch) return;
  const wasSuspended = branch.suspended;
  branch.suspended = false;
  for (const key of new Set([...branch.roster, ...branch.members])) resume(m, m.get(key));
  if (wasSuspended && !isOpen(child)) reset(m, child);
}
