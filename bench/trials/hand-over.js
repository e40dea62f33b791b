// hand-over.js COUNT: the milliseconds for which `upgrade --runtime` holds up a tree of that many processes, seen as the
// longest gap in the output of one that writes all the time. With 0: how long a bare Node takes to start and end.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { promisify } from 'node:util';
import { root } from '../../scripts/lib/run.js';
import { median, microsEach, repeat, report } from '../lib/trial.js';

const count = Number(process.argv[2]);
const bare = () => microsEach(1000, () => execFileSync(process.execPath, ['--eval', '']));
report(count === 0 ? median(await repeat(7, bare)) : await pauseOfTree());

async function pauseOfTree() {
  const cwd = mkdtempSync(`${tmpdir()}/evisor-bench-`);
  const children = Array.from({ length: count - 1 }, (_, n) => ({ id: `quiet${n}`, command: ['sleep', '600'] }));
  children.push({ id: 'ticker', command: [process.execPath, '--eval', 'setInterval(console.log, 1)'] });
  writeFileSync(`${cwd}/evisor.json`, JSON.stringify({ children }));
  const cli = `${root}dist/cli.js`;
  const run = spawn(process.execPath, [cli, 'run', '--heart'], { cwd, stdio: ['ignore', 'pipe', 'ignore'] });
  try {
    await once(run.stdout, 'data');
    let [last, longest] = [performance.now(), 0];
    run.stdout.on('data', () => ([last, longest] = [performance.now(), Math.max(longest, performance.now() - last)]));
    const handOver = async () => {
      longest = 0;
      await promisify(execFile)(process.execPath, [cli, 'upgrade', '--runtime'], { cwd });
      await once(run.stdout, 'data');
      return longest;
    };
    return median(await repeat(7, handOver));
  } finally {
    run.kill();
    await once(run, 'exit');
    rmSync(cwd, { recursive: true });
  }
}
