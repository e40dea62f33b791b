import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { spawn } from 'evisor';
import { printed, sourceOf } from '../support/program.js';
import { useScratch } from '../support/scratch.js';
import { stateOf } from '../support/system.js';
import { outcome, until } from '../support/wait.js';

const shell = (script, options) => spawn('sh', ['-c', script], options);

describe("a subprocess's surroundings", () => {
  it("has the umask that was asked for, and leaves this process's alone", async () => {
    const before = (await outcome(shell('umask'))).stdout;
    for (const umask of [0o027, '027', '0o27', '0027']) {
      expect((await outcome(shell('umask', { umask }))).stdout).to.deep.equal(['0027']);
    }
    expect((await outcome(shell('umask', { umask: 0 }))).stdout).to.deep.equal(['0000']);
    expect((await outcome(shell('umask'))).stdout).to.deep.equal(before);
    for (const umask of ['8', '', 'u=rw', 0o1000, -1, 0.5, NaN, true]) {
      expect(() => shell('true', { umask })).to.throw(/^umask must be/);
    }
  });

  it('sends stderr wherever stdout goes, in the order written', async () => {
    const script = 'echo 1; echo 2 >&2; echo 3; echo 4 > /dev/stderr';
    const merged = { stdout: ['1', '2', '3', '4'], stderr: [] };
    expect(await outcome(shell(script, { stderr: 'stdout' }))).to.deep.include(merged);
    expect(await outcome(shell(script, { stderr: 'stdout', pty: true }))).to.deep.include(merged);
    const ignored = await outcome(shell(script, { stdout: 'ignore', stderr: 'stdout' }));
    expect(ignored).to.deep.include({ stdout: [], stderr: [], events: ['done'] });
    expect(() => shell('true', { stdout: 'stdout' })).to.throw(/^stdout must be one of/);
  });

  it('takes an array as lines, and writes none if one is no string', async () => {
    const cat = spawn('cat');
    cat.write(['a', '', 'b c']);
    cat.write([]);
    expect(() => cat.write(['d', 1])).to.throw(TypeError, /^data\[1\] must be a string/);
    cat.closeStdin();
    expect((await outcome(cat)).stdout).to.deep.equal(['a', '', 'b c']);
  });

  it('inherits process.env as it is now, even when that has been replaced', async () => {
    const body = async ({ spawn }) => {
      const look = () =>
        spawn('sh', ['-c', 'echo ${A-no} ${LISTEN_PID-no} $(env | grep -c PROBE)'], { stdout: 'inherit' }).exited;
      process.env.LISTEN_PID = process.env.A = '1';
      await look();
      process.env.A = '2';
      await look();
      process.env = { ...process.env, A: '3' };
      await look();
      process.env = Object.freeze({ PATH: process.env.PATH });
      await look();
    };
    expect(await printed(body)).to.deep.equal(['1 no 0', '2 no 0', '3 no 0', 'no no 0']);
  });

  it("inherits a worker's own variables", async () => {
    const body = async ({ spawn }) => {
      const { parentPort } = process.getBuiltinModule('node:worker_threads');
      spawn('/bin/sh', ['-c', 'echo $A ${HOME-no}']).on('stdout', (line) => parentPort.postMessage(line));
    };
    const url = new URL(`data:text/javascript,${encodeURIComponent(sourceOf(body))}`);
    const worker = new Worker(url, { env: { A: 'mine' } });
    const [[line]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
    expect(line).to.equal('mine no');
  });
});

describe('the leader as the target', () => {
  const scratch = useScratch();
  // The helper says which signal it heard first, and the leader lives until its stdin closes.
  const family = async () => {
    const helper = `trap 'echo helper TERM; exit' TERM; trap 'echo helper USR1; exit' USR1; echo up; while :; do sleep 0.01; done`;
    const leader = `trap 'echo leader TERM' TERM; trap 'echo leader USR1' USR1; sh -c "$0" & until read x; do :; done; echo leader ends`;
    const child = scratch.keep(spawn('sh', ['-c', leader, helper]));
    await once(child, 'stdout');
    // A shell that is signalled on its way into `read` runs the trap only after that.
    await until(() => stateOf(child.pid) === 'S');
    return child;
  };
  const heard = async (child) => (await once(child, 'stdout'))[0];

  it('signals it alone', async () => {
    const child = await family();
    child.kill('SIGUSR1', { target: 'leader' });
    expect(await heard(child)).to.equal('leader USR1');
    const ending = outcome(child);
    child.writeLine('go');
    expect((await ending).stdout).to.deep.equal(['leader ends']);
    expect(() => child.kill('SIGTERM', { target: 'all' })).to.throw(/^target must be one of/);
  });

  it('asks the rest of the group to stop only once it has ended', async () => {
    const child = await family();
    void child.stop({ target: 'leader', timeout: 20 });
    expect(await heard(child)).to.equal('leader TERM');
    const ending = outcome(child);
    child.writeLine('go');
    expect((await ending).stdout).to.deep.equal(['leader ends', 'helper TERM']);
  });

  it('still kills the whole group at the timeout', async () => {
    const child = await family();
    expect(await child.stop({ target: 'leader', timeout: '20ms' })).to.include({ signal: 'SIGKILL', expected: true });
  });
});
