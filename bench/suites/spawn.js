import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { both, contest, scratch } from '../lib/contest.js';

function inC() {
  const program = `${scratch}/posix-spawn`;
  execFileSync('cc', ['-O2', '-o', program, fileURLToPath(new URL('../trials/posix-spawn.c', import.meta.url))]);
  return { 'posix_spawn in C': [program, 'pipes'], 'posix_spawn in C, with no pipes': [program] };
}

export default function* () {
  const spawning = (...args) => both('child_process', 'spawn.js', ...args);
  yield { title: 'Spawn to exit', unit: 'ms', figures: contest({ ...spawning(0), ...inC() }, 5), goal: 2.5 };
  yield { title: 'Spawn to exit, 500 MB resident', unit: 'ms', figures: contest(spawning(500), 1), goal: 15 };
  yield { title: 'Spawn to exit, 10,000 descriptors open', unit: 'ms', figures: contest(spawning(0, 0, 10_000), 1) };
  const file = `${scratch}/lines.txt`;
  const line = (_, n) => `2026-01-01T00:00:00Z INFO request ${n} served in ${n % 97}ms\n`;
  writeFileSync(file, Array.from({ length: 1e6 }, line).join(''));
  const figures = contest(both('readline', 'lines.js', file));
  yield { title: 'Lines from a child', unit: 'million a second', figures, more: true, goal: 2 };
}
