import { writeFileSync } from 'node:fs';
import { both, contest, scratch } from '../lib/contest.js';

export default function* () {
  const spawning = (megabytes) => contest(both('child_process', 'spawn.js', megabytes), 3);
  yield { title: 'Spawn to exit', unit: 'ms', figures: spawning(0), goal: 2 };
  yield { title: 'Spawn to exit, 500 MB resident', unit: 'ms', figures: spawning(500), goal: 15 };
  const file = `${scratch}/lines.txt`;
  const line = (_, n) => `2026-01-01T00:00:00Z INFO request ${n} served in ${n % 97}ms\n`;
  writeFileSync(file, Array.from({ length: 1e6 }, line).join(''));
  const figures = contest(both('readline', 'lines.js', file));
  yield { title: 'Lines from a child', unit: 'million a second', figures, more: true, goal: 2 };
}
