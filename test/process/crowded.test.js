import { expect } from 'chai';
import { skipUnless } from '../support/needs.js';
import { reported } from '../support/program.js';

// With many descriptors open, a child is given its pipes by another way.
async function amongMany({ spawn, pipe, read }, { becomeUser, options }) {
  const fs = process.getBuiltinModule('node:fs');
  process.chdir('/');
  // This also keeps others from looking into the process through /proc.
  if (becomeUser) process.setuid(becomeUser);
  const [low, lowEnd] = pipe();
  for (let count = 0; count < 400; count++) fs.openSync('/dev/null');
  const [high, highEnd] = pipe();
  const open = () => fs.readdirSync('/proc/self/fd').length;
  const text = (fd, buffer = Buffer.alloc(9)) => buffer.toString('utf8', 0, read(fd, buffer));

  const run = async (more) => {
    const script = 'read x; echo out $x; echo err >&2; printf 3 >&3; ls /proc/$$/fd; cat; echo end';
    const child = spawn('sh', ['-c', script], { ...options, ...more });
    const lines = { stdout: [], stderr: [] };
    for (const stream in lines) child.on(stream, (line) => lines[stream].push(line));
    child.writeLine('in');
    child.closeStdin();
    return [(await child.exited).code, lines.stdout.join(' '), lines.stderr.join(' ')];
  };
  const results = [await run({ fds: [lowEnd] }), text(low)];
  const before = open();
  results.push(await run({ fds: [highEnd], stderr: 'stdout' }), text(high));
  try {
    spawn('/no/such');
  } catch (error) {
    results.push(error.code);
  }
  console.log(JSON.stringify([...results, open() - before]));
}

describe('a subprocess of a process with many descriptors', () => {
  const expected = [[0, 'out in 0 1 2 3 end', 'err'], '3', [0, 'out in err 0 1 2 3 end', ''], '3', 'ENOENT', 0];

  it("gets its own and no others, and leaves the parent's alone", async () => {
    expect(await reported(amongMany, { input: {} })).to.deep.equal(expected);
  });

  it('does so as another user, and from a parent that has changed its own', async function () {
    skipUnless(this, process.getuid() === 0, 'root, to change users');
    for (const input of [{ options: { uid: 7, gid: 7 } }, { becomeUser: 7 }]) {
      expect(await reported(amongMany, { input })).to.deep.equal(expected);
    }
  });
});
