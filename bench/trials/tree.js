// The supervisor's own costs, which no peer has a counterpart to.
import { Supervisor } from 'evisor';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { median, repeat, report } from '../lib/trial.js';

export default class Adder {
  add(a, b) {
    return a + b;
  }
}

/** Milliseconds from a SIGKILL until the replacement has been executed. */
async function killToReplacement() {
  const app = new Supervisor({ intensity: false, children: [{ id: 'a', command: ['sleep', '100'], delay: 0 }] });
  await app.on('event', () => {}).start();
  const times = await repeat(300, async () => {
    await new Promise((resolve) => setTimeout(resolve, 3));
    const began = performance.now();
    process.kill(app.child('a').pid, 'SIGKILL');
    await once(app, 'start');
    return performance.now() - began;
  });
  await app.stop();
  return median(times);
}

async function callsPerSecond(kind, callers) {
  const app = new Supervisor({ children: [{ id: 'adder', mailbox: true, ...kind }] });
  await app.start();
  const { call } = app.child('adder');
  const rates = await repeat(5, async () => {
    const began = performance.now();
    let calls = 0;
    const caller = async () => {
      for (; performance.now() - began < 200; calls++) await call.add(1, 2);
    };
    await Promise.all(Array.from({ length: callers }, caller));
    return (calls / (performance.now() - began)) * 1000;
  });
  await app.stop();
  return median(rates);
}

/** Fills a pool with tasks that each wait on their signal, and stops it. */
async function fillPool(size) {
  const run = ({ signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve));
  const app = new Supervisor({ strategy: 'simple_one_for_one', template: () => ({ run }) });
  const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed);
  await app.start();
  const before = heap();
  let ms = -performance.now();
  for (let n = 0; n < size; n++) await app.spawnChild();
  ms += performance.now();
  const bytes = (heap() - before) / size;
  ms -= performance.now();
  await app.stop();
  return { ms: ms + performance.now(), bytes };
}

/** Each pool gets a process of its own, so that none inherits another's heap. */
async function pool(size) {
  const args = ['--expose-gc', fileURLToPath(import.meta.url), String(size)];
  const runs = await repeat(3, () => JSON.parse(execFileSync(process.execPath, args)));
  return { ms: median(runs.map(({ ms }) => ms)), bytes: median(runs.map(({ bytes }) => bytes)) };
}

async function main() {
  const [object, thread] = [{ class: Adder }, { thread: new URL(import.meta.url) }];
  const [small, large] = [await pool(10_000), await pool(100_000)];
  const rows = [
    ['Kill to replacement executed, `delay: 0`', 'ms', await killToReplacement()],
    ['Calls to an object, one at a time', 'a second', await callsPerSecond(object, 1)],
    ['Calls to an object, 100 at a time', 'a second', await callsPerSecond(object, 100)],
    ['Calls to a thread, one at a time', 'a second', await callsPerSecond(thread, 1)],
    ['Calls to a thread, 100 at a time', 'a second', await callsPerSecond(thread, 100)],
    ['Filling and stopping a pool of 10,000 tasks', 'ms', small.ms],
    ['Filling and stopping a pool of 100,000 tasks', 'ms', large.ms],
    ['Heap for each of 100,000 tasks', 'bytes', large.bytes],
  ];
  return rows.map(([title, unit, figure]) => ({ title, unit, figure }));
}

if (isMainThread) report(process.argv[2] ? await fillPool(Number(process.argv[2])) : await main());
