// Kills random processes in a three-level tree of 100, and checks that the tree is whole and has leaked nothing.
// Usage: node scripts/chaos.js [KILLS]. Prints its figures as JSON, and exits with 1 if a check fails.
import { Supervisor, timer } from 'evisor';
import { readdirSync, readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const kills = Number(process.argv[2] ?? 2000);
if (!Number.isInteger(kills) || kills < 1) {
  console.error('usage: node scripts/chaos.js [KILLS]');
  process.exit(2);
}
setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');

// Each process has a descendant, which must go with it. Both carry this in their environment.
const marker = `EVISOR_CHAOS=${process.pid}\0`;
const leaf = { command: 'sleep 3600 & exec sleep 3600', env: { EVISOR_CHAOS: String(process.pid) }, delay: 0 };
const strategies = ['one_for_one', 'rest_for_one', 'one_for_all', 'one_for_one'];
const times = (count, make) => Array.from({ length: count }, (_, n) => ({ id: `n${n}`, ...make(n) }));
// The lowest supervisors give up now and then, so that failures also climb.
const group = (n) => ({ strategy: strategies[n], intensity: { max: 8 }, delay: 0, children: times(5, () => leaf) });
const app = new Supervisor({
  intensity: false,
  children: times(5, (n) => ({ strategy: strategies[n % 2], intensity: false, children: times(4, group) })),
});
const counts = { start: 0, giveUp: 0 };
app.on('event', ({ type }) => type in counts && counts[type]++);

await app.start();
const warmUp = Math.ceil(kills / 4);
await killAtRandom(warmUp);
const before = await measure();
await killAtRandom(kills - warmUp);
const after = await measure();
const pids = new Set(running().map(({ pid }) => pid));
const strays = await straysBeside(pids);
await app.stop();
const leftOver = await straysBeside(new Set());

console.log(JSON.stringify({ kills, ...counts, up: pids.size, strays, leftOver, before, after }, null, 2));
const flat = after.descriptors === before.descriptors && after.heapMB < before.heapMB + 2;
if (pids.size !== 100 || strays > 0 || leftOver > 0 || !flat) process.exitCode = 1;

function running(status = app.status()) {
  return status.pid && status.state === 'running' ? [status] : status.children.flatMap((child) => running(child));
}

function pause(seconds) {
  return new Promise((resolve) => timer(seconds, 0, resolve));
}

/** Kills land in bursts, and so in the middle of restarts. */
async function killAtRandom(count) {
  const killed = new Set();
  while (killed.size < count) {
    const victims = running().filter(({ pid }) => !killed.has(pid) && isAlive(pid));
    if (victims.length > 0) {
      const { pid } = victims[Math.floor(Math.random() * victims.length)];
      process.kill(pid, 'SIGKILL');
      killed.add(pid);
    }
    if (victims.length === 0 || Math.random() < 0.7) await pause(Math.random() * 0.01);
  }
  for (let tries = 0; tries < 3000; tries++) {
    if (app.status().ok && !running().some(({ pid }) => killed.has(pid))) return;
    await pause(0.01);
  }
}

function isAlive(pid) {
  return readProc(pid, 'stat') !== '';
}

async function measure() {
  await pause(0);
  gc();
  const { heapUsed, rss } = process.memoryUsage();
  const megabytes = (bytes) => Number((bytes / 2 ** 20).toFixed(1));
  return { heapMB: megabytes(heapUsed), rssMB: megabytes(rss), descriptors: readdirSync('/proc/self/fd').length };
}

/** Counts the marked processes outside these groups, giving those just killed a moment to die. */
async function straysBeside(groups) {
  const groupOf = (pid) => Number(readProc(pid, 'stat').split(') ').at(-1).split(' ')[2]);
  for (let tries = 0; ; tries++) {
    const marked = readdirSync('/proc').filter((pid) => /^\d+$/.test(pid) && readProc(pid, 'environ').includes(marker));
    const count = marked.filter((pid) => !groups.has(groupOf(pid))).length;
    if (count === 0 || tries === 100) return count;
    await pause(0.05);
  }
}

function readProc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}
