// lines.js evisor|node FILE: millions of lines a second from a child that copies the file.
import { spawn as nodeSpawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { spawn } from 'evisor';
import { median, microsEach, repeat, report } from '../lib/trial.js';

const [who, file] = process.argv.slice(2);

async function pass() {
  let lines = 0;
  const count = () => lines++;
  const micros = await microsEach(1, () =>
    who === 'evisor'
      ? spawn('cat', [file]).on('stdout', count).exited
      : once(
          createInterface({ input: nodeSpawn('cat', [file]).stdout, crlfDelay: Infinity }).on('line', count),
          'close',
        ),
  );
  return lines / micros;
}

report(median(await repeat(5, pass)));
