// top.js evisor|pm2 COUNT: the percent of a core that `evisor top` or `pm2 monit` and its supervisor take together.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { spawn } from 'evisor';
import { children, isRunning } from '../../test/support/system.js';
import { supervisors } from '../lib/supervisors.js';
import { cpuSecondsOf, report } from '../lib/trial.js';

const SECONDS = 6;
const [who, count] = [process.argv[2], Number(process.argv[3])];
const folder = mkdtempSync(`${tmpdir()}/evisor-bench-`);
writeFileSync(`${folder}/started`, '');
writeFileSync(`${folder}/worker`, `#!/bin/sh\nprintf . >> ${folder}/started\nexec sleep 600\n`, { mode: 0o755 });

const running = supervisors[who](folder, `${folder}/worker`, count)();
let view;
try {
  while (readFileSync(`${folder}/started`).length < count) await sleep(20);
  const [file, words, { cwd, env }] = running.list;
  const options = { cwd, env: { ...env, TERM: 'xterm' }, pty: { columns: 120, rows: 40 }, lines: false };
  view = spawn(file, words.with(-1, who === 'pm2' ? 'monit' : 'top'), options);
  let screen = '';
  view.on('stdout', (bytes) => (screen ||= bytes.includes('p1') ? 'drawn' : ''));
  await sleep(2500);
  const used = () => cpuSecondsOf(view.pid) + cpuSecondsOf(running.pid());
  const before = used();
  await sleep(SECONDS * 1000);
  if (!screen) throw new Error(`${who} showed no process`);
  report(((used() - before) / SECONDS) * 100);
} finally {
  await view?.stop();
  const all = [running.pid(), ...children(running.pid())];
  running.stop();
  for (const pid of all) while (isRunning(pid)) await sleep(20);
  rmSync(folder, { recursive: true });
}
