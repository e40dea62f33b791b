// The door of the machine: its inputs, its decisions, and what can be read off its state.
import { type Facts, Machine } from './machine.js';
import { create, populate } from './members.js';
import type { Outline } from './rules.js';

export { next } from './advance.js';
export * as calls from './calls.js';
export { summarize, takenPath, type UpgradeSummary } from './difference.js';
export type { Effect, Verdict } from './effects.js';
export { ended } from './ends.js';
export { type Facts, Machine } from './machine.js';
export { interrupt, pause, unpause } from './pause.js';
export { readState, windUp, writeState } from './stored.js';
export { extend, fail, launched, ready, timeIsUp } from './progress.js';
export * from './queries.js';
export { reload, startAll } from './reload.js';
export { stop as endRun } from './runs.js';
export type { Child, Key, Problem, Run, State, Waiter } from './state.js';
export { lastGood, upgrade } from './upgrade.js';

/** A tree at rest. */
export function newMachine(outline: Outline, facts: Facts): Machine {
  const m = new Machine({ serial: 0, root: 1, children: new Map(), changes: new Map(), upgrade: null }, facts);
  populate(m, create(m, null, outline.rules), outline);
  return m;
}
