// supervise.js WHO COUNT [quiet]: boots that many processes, and kills some. With "quiet", it also measures the
// supervisor at rest. Each process writes its pid to a FIFO as it starts, so all supervisors are timed alike.
import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { children, isRunning } from '../../test/support/system.js';
import { supervisors } from '../lib/supervisors.js';
import { median, microsEach, repeat, report } from '../lib/trial.js';

const [who, countText, quiet] = process.argv.slice(2);
const folder = mkdtempSync(`${tmpdir()}/evisor-bench-`);
execFileSync('mkfifo', [`${folder}/started`]);
writeFileSync(`${folder}/worker`, '#!/bin/sh\necho $$ > "$STARTED"\nexec sleep 600\n', { mode: 0o755 });
process.env.STARTED = `${folder}/started`;
const fifo = new Socket({ fd: openSync(process.env.STARTED, 'r+'), writable: false });
const starts = createInterface(fifo)[Symbol.asyncIterator]();
const nextStart = async () => Number((await starts.next()).value);

const read = (path) => readFileSync(`/proc/${path}`, 'utf8');
const field = (text, name) => Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(text)[1]);
const threads = (pid) => readdirSync(`/proc/${pid}/task`).map((thread) => `${pid}/task/${thread}`);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const switches = (pid) => sum(threads(pid).map((thread) => field(read(`${thread}/status`), 'voluntary_ctxt_switches')));

/** The memory and the wake-ups of a process and its helpers, beside those of a Node that does nothing. */
async function atRest(main, workers) {
  const helpers = children(main).filter((pid) => !workers.includes(pid));
  const bare = spawn(process.execPath, ['--input-type=module', '--eval', 'setInterval(() => {}, 1e9)']);
  // V8 tidies its heap for a while after a start.
  await sleep(45_000);
  const before = sum([main, ...helpers].map(switches));
  await sleep(5000);
  const resident = (pid) => field(read(`${pid}/status`), 'VmRSS');
  const unshared = (pid) => field(read(`${pid}/smaps_rollup`), 'Private_Dirty');
  const figures = {
    wakeUps: (sum([main, ...helpers].map(switches)) - before) / 5,
    megabytes: (resident(main) + sum(helpers.map(unshared))) / 1024,
    bareNode: resident(bare.pid) / 1024,
  };
  bare.kill();
  return figures;
}

const start = supervisors[who](folder, `${folder}/worker`, Number(countText));
let running;
let workers;
try {
  const boot = await microsEach(1e6, async () => {
    running = start();
    workers = await repeat(Number(countText), nextStart);
  });
  // runit and supervisord hold back a process that has run for less than a second.
  const rest = quiet ? await atRest(running.pid(), workers) : await sleep(3000);
  const restarts = await repeat(31, async () => {
    await sleep(100);
    return microsEach(1000, async () => {
      process.kill(workers.shift(), 'SIGKILL');
      workers.push(await nextStart());
    });
  });
  report({ boot, restart: median(restarts), ...rest });
} finally {
  const all = [running.pid(), ...children(running.pid())];
  running.stop();
  for (const pid of all) while (isRunning(pid)) await sleep(20);
  fifo.destroy();
  rmSync(folder, { recursive: true });
}
