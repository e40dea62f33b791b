// The beginning and the end of a supervisor's run.
import { newWindow } from './limits.js';
import type { Machine } from './machine.js';
import { admit, arrange } from './members.js';
import { isOpen, membersOf } from './queries.js';
import type { Branch, Child } from './state.js';
import { callOff, cancelled, doom, enqueue, laneFor, rest } from './wishes.js';

export function open(m: Machine, parent: Child): void {
  const branch = parent.branch!;
  const { suspended } = branch;
  Object.assign(branch, { mode: 'booting', window: newWindow(), cause: null, someFinished: false, suspended: false });
  for (const child of membersOf(m, parent)) {
    // What calls have asked for holds, but steps and failures get a new run, as after any restart.
    if (suspended && (child.wish === 'failed' || (child.wish === 'finished' && child.rules.step))) child.wish = 'up';
    child.restarts = child.streak = 0;
    child.tally = null;
    if (child.wish !== 'up') m.order({ do: 'review', child });
    if (child.wish !== 'up' || child.held) continue;
    branch.unready.add(child.key);
    child.sponsor = 'boot';
    enqueue(m, child, laneFor(parent, true));
  }
  m.mark(parent.key);
}

/** It stops its children, and then ends. From now on, their wishes are those for its next run. */
export function close(m: Machine, parent: Child, cause: Branch['cause']): void {
  if (!isOpen(parent)) return;
  const branch = parent.branch!;
  Object.assign(branch, { mode: 'stopping', cause, pass: null });
  const members = membersOf(m, parent);
  for (const child of members) {
    callOff(m, child, cancelled(child));
    if (child.busy) doom(m, child, parent.rules.supervisor!.parallelStop ? 'alone' : 'pass');
  }
  reset(m, parent);
  for (const child of members) if (!child.busy && !child.removed) rest(m, child);
  m.mark(parent.key);
}

/** Goes back to its spec, and so do the supervisors below that are down, which calls may have changed. */
export function reset(m: Machine, parent: Child): void {
  const branch = parent.branch!;
  if (branch.suspended) return;
  branch.spawned = 0;
  for (const child of membersOf(m, parent)) {
    if (branch.roster.has(child.key)) continue;
    child.removed = true;
    if (!child.busy) rest(m, child);
  }
  for (const key of branch.roster) {
    const child = m.get(key);
    admit(m, child);
    child.dormant = !child.rules.autostart;
    child.wish = child.dormant ? 'stopped' : 'up';
    if (child.branch && !isOpen(child)) reset(m, child);
  }
  if (branch.mode === 'closed') arrange(m, branch);
}
