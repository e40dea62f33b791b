import { closeSync, openSync } from 'node:fs';
import { expect } from 'chai';
import { child, spawn } from 'evisor';
import { commandOf, startProgram } from '../support/program.js';
import { outcome } from '../support/wait.js';

// Writes that many lines of 1 KB, and says so on stderr.
const flood = async ({ standardOutlet }, count) => {
  for (let line = 0; line < count; line++) standardOutlet(1).write(`${String(line).padEnd(1023)}\n`);
  await null;
  console.error('written');
};

function start(count) {
  const [file, ...args] = commandOf(flood, { input: count });
  return spawn(file, args);
}

describe('standardOutlet()', () => {
  it('does not block on a full pipe, and gives a slow reader every line in order', async () => {
    const { stdout } = await outcome(start(3000));
    expect(stdout.map(Number)).to.deep.equal(Array.from({ length: 3000 }, (_, line) => line));
  });

  it('drops what does not fit, and says how much', async () => {
    const program = startProgram(flood, { input: 30000 });
    program.process.stdout.pause();
    program.process.stderr.once('data', () => program.process.stdout.resume());
    const lines = (await program.result).stdout.trimEnd().split('\n');
    const dropped = Number(/^evisor: dropped (\d+) bytes/.exec(lines.pop())[1]);
    expect(lines.length).to.be.within(8192, 10000);
    expect(lines.length + dropped / 1024).to.equal(30000);
  });

  it('lets the process end when the reader is stuck, has gone, or is a full disk', async () => {
    const stuck = start(3000);
    stuck.pause();
    const reaped = new Promise((resolve) => child(stuck.pid, resolve));
    const full = openSync('/dev/full', 'w');
    const gone = startProgram(flood, { input: 3000 });
    gone.process.stdout.destroy();
    const results = [startProgram(flood, { input: 3000, stdio: ['ignore', full, 'pipe'] }).result, gone.result];
    closeSync(full);
    for (const result of await Promise.all(results)) expect(result).to.include({ code: 0, stderr: 'written\n' });
    await reaped;
    expect((await stuck.stop()).code).to.equal(0);
  });
});
