// log-lines.js run|up|pm2 COUNT: a child writes that many numbered lines as fast as it can. Gives the lines a second
// until the last is in the log file, and the supervisor's nanoseconds for each. It fails if one is lost or split.
// evisor rotates its file at 10 MB. pm2 cannot without a module, and so has less to do.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isRunning } from '../../test/support/system.js';
import { COMMAND, supervisors } from '../lib/supervisors.js';
import { cpuSecondsOf, report } from '../lib/trial.js';

const who = process.argv[2];
const count = Number(process.argv[3]);
const folder = mkdtempSync(`${tmpdir()}/evisor-bench-`);
const lineOf = (index) =>
  `${String(index).padStart(9)} GET /api/orders/4711?expand=items 200 1532 bytes in 12.7 ms, cache miss\n`;
const size = count * lineOf(0).length;

// The lines are made beforehand, so that it is not the child that is measured.
for (let from = 0; from < count; from += 100_000) {
  const lines = Array.from({ length: Math.min(100_000, count - from) }, (_, index) => lineOf(from + index));
  writeFileSync(`${folder}/lines`, lines.join(''), { flag: 'a' });
}
spawnSync('mkfifo', [`${folder}/go`]);
const script = `#!/bin/sh\ncd ${folder}\necho $PPID > parent\nread word < go\ncat lines\nexec sleep 600\n`;
writeFileSync(`${folder}/worker`, script, { mode: 0o755 });

const logs = who === 'pm2' ? `${folder}/pm2/logs` : `${folder}/logs`;
const age = (name) => Number(/\.(\d+)$/.exec(name)?.[1] ?? 0);
const files = () =>
  readdirSync(logs)
    .filter((name) => name.includes('out.log'))
    .sort((a, b) => age(b) - age(a));
const sizeOf = (name) => statSync(`${logs}/${name}`, { throwIfNoEntry: false })?.size ?? 0;
const written = () => files().reduce((sum, name) => sum + sizeOf(name), 0);

function startEvisor() {
  const log = { file: 'logs/out.log', maxSize: '10M', keep: 1000 };
  writeFileSync(
    `${folder}/evisor.json`,
    JSON.stringify({ children: [{ id: 'p0', command: [`${folder}/worker`], log }] }),
  );
  const options = { cwd: folder, env: { ...process.env, XDG_STATE_HOME: folder }, stdio: 'ignore' };
  spawn(process.execPath, [COMMAND, who], options);
  return { stop: () => spawnSync(process.execPath, [COMMAND, 'down'], options) };
}

const running = who === 'pm2' ? supervisors.pm2(folder, `${folder}/worker`, 1)() : startEvisor();
let pid;
try {
  while (!existsSync(`${folder}/parent`)) await sleep(20);
  // For `up` to return, and pm2's client to end.
  await sleep(1300);
  pid = Number(readFileSync(`${folder}/parent`, 'utf8'));
  const [cpu, began] = [cpuSecondsOf(pid), performance.now()];
  writeFileSync(`${folder}/go`, '\n');
  // A file that is renamed between two looks may be counted twice, so the sum must hold.
  while (written() !== size || written() !== size) {
    if (performance.now() - began > 60_000) throw new Error(`${who} wrote ${written()} bytes of ${size}`);
    await sleep(5);
  }
  const figures = {
    rate: count / ((performance.now() - began) / 1000),
    cpu: ((cpuSecondsOf(pid) - cpu) * 1e9) / count,
  };
  const parts = files().map((name) => readFileSync(`${logs}/${name}`));
  if (parts.some((part) => part.at(-1) !== 10) || !Buffer.concat(parts).equals(readFileSync(`${folder}/lines`))) {
    throw new Error(`${who} lost or split a line`);
  }
  report(figures);
} finally {
  running.stop();
  while (pid && isRunning(pid)) await sleep(20);
  rmSync(folder, { recursive: true });
}
