// The state as JSON, and back.
import type { Machine } from './machine.js';
import { runsOf } from './queries.js';
import type { Rules } from './rules.js';
import type { State } from './state.js';

type Tagged = { $map: [unknown, unknown][] } | { $set: unknown[] } | { $number: string } | { $rules: number };

/** Rules are written as the numbers that `name` gives them, so that the reader can check each spec anew. */
export function writeState(state: State, name: (rules: Rules) => number): unknown {
  const text = JSON.stringify(state, (key, value: unknown): unknown => {
    if (key === 'rules') return { $rules: name(value as Rules) };
    if (value instanceof Map) return { $map: [...value] };
    if (value instanceof Set) return { $set: [...(value as Set<unknown>)] };
    return typeof value === 'number' && !Number.isFinite(value) ? { $number: String(value) } : value;
  });
  return JSON.parse(text);
}

export function readState(written: unknown, rulesOf: (name: number) => Rules): State {
  return JSON.parse(JSON.stringify(written), (_, value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    const tagged = value as Tagged;
    if ('$rules' in tagged) return rulesOf(tagged.$rules);
    if ('$map' in tagged) return new Map(tagged.$map);
    if ('$set' in tagged) return new Set(tagged.$set);
    return '$number' in tagged ? Number(tagged.$number) : value;
  }) as State;
}

/** Moves a state that has been read onto a clock which is `ahead` of the writer's, and sets its alarms anew. */
export function windUp(m: Machine, ahead: number): void {
  const now = m.facts.now();
  for (const child of m.state.children.values()) {
    const { delay, branch } = child;
    if (branch) branch.window.times = branch.window.times.map((time) => time + ahead);
    if (delay && delay.due !== null) {
      delay.due += ahead;
      m.order({ do: 'delay', child, seconds: Math.max(delay.due - now, 0) });
    }
    for (const run of runsOf(child)) {
      run.startedAt += ahead;
      run.due += ahead;
      if (run.due < Infinity) m.order({ do: 'alarm', run, seconds: Math.max(run.due - now, 0) });
    }
  }
}
