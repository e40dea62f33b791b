// Forks again and again while both sides make garbage. Every child must finish.
// Usage: node --v8-pool-size=1 scripts/fork-stress.js [FORKS]
import { child, forkProcess, timer } from 'evisor';

const forks = Number(process.argv[2] ?? 200);
const PATIENCE = '60s';
const kept = [];

// Some of it lives long enough to reach the old generation, so that full collections happen too.
function makeGarbage(rounds) {
  for (let round = 0; round < rounds; round++) {
    if (kept.push(Array.from({ length: 20_000 }, (_, i) => ({ i, text: `item ${i}`, list: [i] }))) > 8) kept.shift();
  }
}

function work() {
  makeGarbage(12);
  timer('1ms', 0, () => {
    makeGarbage(12);
    process.exitCode = 42;
  });
}

let finished = 0;
for (let round = 0; round < forks; round++) {
  makeGarbage(5);
  const pid = forkProcess(work, { parentDeathSignal: 'KILL' });
  const watchdog = timer(PATIENCE, 0, () => process.kill(pid, 'SIGKILL'));
  makeGarbage(10);
  const exit = await new Promise((resolve) => child(pid, (watcher) => resolve(watcher.exit)));
  watchdog.stop();
  if (exit.code === 42) finished++;
  else console.error(`fork ${round} ended with ${exit.signal ?? exit.code}`);
}
console.log(`${finished} of ${forks} forks finished`);
process.exitCode = finished === forks ? 0 : 1;
