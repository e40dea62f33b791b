// glib.js evisor|MILLISECONDS: GLib under integrate(), or polled by setInterval at that interval.
import { readSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { integrate, pipe } from 'evisor';
import koffi from 'koffi';
import { glibLoop, onReadable } from '../../examples/glib-loop.js';
import { median, repeat, report } from '../lib/trial.js';

if (process.argv[2] === 'evisor') {
  integrate(glibLoop());
} else {
  const iterate = koffi.load('libglib-2.0.so.0').func('int g_main_context_iteration(void *context, int block)');
  const poll = () => {
    while (iterate(null, 0));
  };
  setInterval(poll, Number(process.argv[2]));
}

const [readEnd, writeEnd] = pipe();
let heard;
onReadable(readEnd, () => {
  const stamp = new BigUint64Array(1);
  readSync(readEnd, stamp);
  heard(Number(process.hrtime.bigint() - stamp[0]) / 1000);
  return true;
});
const writer = new Worker(new URL('glib-writer.js', import.meta.url), { workerData: writeEnd });
const latency = median(await repeat(100, () => new Promise((resolve) => (heard = resolve))));
await writer.terminate();

await sleep(200);
const before = process.cpuUsage();
await sleep(2000);
const { user, system } = process.cpuUsage(before);
report({ latency, idle: (user + system) / 2000 });
process.exit();
