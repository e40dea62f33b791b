// The same work at ten times the size.
import { both, contest, grouped } from '../lib/contest.js';
import { supervise } from './supervisors.js';
import { timers } from './timers.js';

export default function* () {
  const withoutGoal = function* (rows) {
    for (const row of rows) yield { ...row, goal: undefined };
  };
  yield* withoutGoal(timers(2_000_000, 1));
  for (const others of [100, 1000]) {
    const figures = contest(both('child_process', 'spawn.js', 0, others), 1);
    yield { title: `Spawn to exit, beside ${grouped(others)} children`, unit: 'ms', figures };
  }
  const [restart, boot] = supervise(1000, ['evisor', 'runit', 'spawn() alone', 'spawn() and reapOrphans()'], 3, false);
  yield* [{ ...restart, goal: 1 }, boot];
}
