import { closeSync, openSync } from 'node:fs';
import { expect } from 'chai';
import { child, pipe, read, spawn } from 'evisor';
import { commandOf, startProgram } from '../support/program.js';
import { useScratch } from '../support/scratch.js';
import { outcome } from '../support/wait.js';

// Writes that many lines of 1 KB, and says so on stderr. By itself it would wait only a second for its reader, so if
// `held` it stays until its stdin closes.
const flood = async ({ standardOutlet, once, READ }, { count, held }) => {
  for (let line = 0; line < count; line++) standardOutlet(1).write(`${String(line).padEnd(1023)}\n`);
  await null;
  console.error('written');
  if (held) await once(0, READ);
};

function start(input) {
  const [file, ...args] = commandOf(flood, { input });
  return spawn(file, args);
}

describe('standardOutlet()', () => {
  const scratch = useScratch();

  it('does not block on a full pipe, and gives a slow reader every line in order', async () => {
    const writer = start({ count: 3000, held: true });
    writer.on('stdout', (line) => Number(line) === 2999 && writer.closeStdin());
    const { stdout } = await outcome(writer);
    expect(stdout.map(Number)).to.deep.equal(Array.from({ length: 3000 }, (_, line) => line));
  });

  it('keeps the process alive for a second for a reader that is behind', async () => {
    const body = ({ standardOutlet }) => {
      const began = performance.now();
      process.on('exit', () => console.error(performance.now() - began));
      standardOutlet(1).write('x'.repeat(3e6));
    };
    const [unread, stdout] = scratch.fds(pipe());
    const { stderr } = await startProgram(body, { stdio: ['ignore', stdout, 'pipe'] }).result;
    expect(Number(stderr)).to.be.at.least(1000);
    expect(read(unread, Buffer.alloc(1))).to.equal(1);
  });

  it('drops what does not fit, and says how much', async () => {
    const program = startProgram(flood, { input: { count: 30000, held: true } });
    program.process.stdout.pause();
    program.process.stderr.once('data', () => program.process.stdout.resume());
    // Only the note has letters.
    program.process.stdout.on('data', (text) => /[a-z]/.test(text) && program.process.stdin.destroy());
    const lines = (await program.result).stdout.trimEnd().split('\n');
    const dropped = Number(/^evisor: dropped (\d+) bytes/.exec(lines.pop())[1]);
    expect(lines.length).to.be.within(8192, 10000);
    expect(lines.length + dropped / 1024).to.equal(30000);
  });

  it('lets the process end when the reader is stuck, has gone, or is a full disk', async () => {
    const stuck = start({ count: 3000 });
    stuck.pause();
    const reaped = new Promise((resolve) => child(stuck.pid, resolve));
    const full = openSync('/dev/full', 'w');
    const gone = startProgram(flood, { input: { count: 3000 } });
    gone.process.stdout.destroy();
    const results = [
      startProgram(flood, { input: { count: 3000 }, stdio: ['ignore', full, 'pipe'] }).result,
      gone.result,
    ];
    closeSync(full);
    for (const result of await Promise.all(results)) expect(result).to.include({ code: 0, stderr: 'written\n' });
    await reaped;
    expect((await stuck.stop()).code).to.equal(0);
  });
});
