// spawn.js evisor|node MEGABYTES [OTHERS] [FILES]: milliseconds from the spawn of /bin/true to its end, with pipes
// for all three streams, that much memory in Buffers, that many other children running, and that many files open.
import { spawn as nodeSpawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { spawn } from 'evisor';
import { median, microsEach, repeat, report } from '../lib/trial.js';

const [megabytes, others = 0, files = 0] = process.argv.slice(3).map(Number);
const ours = process.argv[2] === 'evisor';
const start = ours ? spawn : nodeSpawn;
const end = (child) => (ours ? child.exited : once(child, 'close'));

globalThis.ballast = Array.from({ length: megabytes }, () => Buffer.alloc(2 ** 20, 1));
for (let count = 0; count < files; count++) openSync('/dev/null');
const running = Array.from({ length: others }, () => start('cat'));
const times = [];
for (const began = performance.now(); performance.now() - began < 4000;) {
  times.push(...(await repeat(10, () => microsEach(1000, () => end(start('/bin/true'))))));
}
// The first half warms up.
report(median(times.slice(times.length >> 1)));
await Promise.all(running.map((child) => child.kill() && end(child)));
