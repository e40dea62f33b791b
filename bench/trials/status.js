// status.js WHO COUNT: the milliseconds that the command which lists that many running processes takes.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { children, isRunning } from '../../test/support/system.js';
import { supervisors } from '../lib/supervisors.js';
import { median, microsEach, repeat, report } from '../lib/trial.js';

const [who, countText] = process.argv.slice(2);
const folder = mkdtempSync(`${tmpdir()}/evisor-bench-`);
writeFileSync(`${folder}/started`, '');
writeFileSync(`${folder}/worker`, `#!/bin/sh\nprintf . >> ${folder}/started\nexec sleep 600\n`, { mode: 0o755 });

const running = supervisors[who](folder, `${folder}/worker`, Number(countText))();
try {
  while (readFileSync(`${folder}/started`).length < Number(countText)) await sleep(20);
  await sleep(1000);
  const list = () => {
    const { status, stderr } = spawnSync(...running.list);
    if (status !== 0) throw new Error(`${who} could not list its processes: ${stderr}`);
  };
  report(median(await repeat(7, () => microsEach(1000, list))));
} finally {
  const all = [running.pid(), ...children(running.pid())];
  running.stop();
  for (const pid of all) while (isRunning(pid)) await sleep(20);
  rmSync(folder, { recursive: true });
}
