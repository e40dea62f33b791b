import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import * as ev from 'evisor';
import { reported, startProgram } from '../support/program.js';
import { useScratch } from '../support/scratch.js';
import { children, isRunning, stateOf, threadsOf } from '../support/system.js';
import { outcome, until, untilGone } from '../support/wait.js';

const shell = (script, options) => ev.spawn('sh', ['-c', script], options);
// It prints the pids of a child and a grandchild that hold its stdout and ignore SIGTERM, once they run.
const FAMILY = `sh -c 'trap "" TERM; sleep 100 & echo $$ $!; wait' & read x; exit 1`;
const pidsFrom = async (child) => (await once(child, 'stdout'))[0].split(' ').map(Number);

describe('what a subprocess leaves behind', () => {
  const scratch = useScratch();

  it('is dead by the time that a crash is reported, though it holds the pipes', async () => {
    const child = shell(FAMILY);
    const pids = await pidsFrom(child);
    child.closeStdin();
    expect([(await child.exited).code, pids.filter(isRunning)]).to.deep.equal([1, []]);
  });

  it('has until the timeout after a stop()', async () => {
    const child = shell(
      `sh -c 'trap "sleep 0.05; echo finished; exit" TERM; echo ready; while :; do sleep 0.01; done' & wait`,
      {
        stderr: 'ignore',
      },
    );
    await once(child, 'stdout');
    const [{ stdout }, exit] = await Promise.all([outcome(child), child.stop({ timeout: '1h' })]);
    expect([stdout, exit.signal]).to.deep.equal([['finished'], 'SIGTERM']);

    for (const end of [(child) => child.stop({ timeout: '20ms' }), (child) => child.kill('KILL')]) {
      const family = shell(FAMILY);
      const pids = await pidsFrom(family);
      void family.stop({ timeout: '1h' });
      await until(() => stateOf(family.pid) === undefined);
      expect(pids.filter(isRunning)).to.have.length(2);
      void end(family);
      expect([(await family.exited).signal, pids.filter(isRunning)]).to.deep.equal(['SIGTERM', []]);
    }
  });

  for (const death of ['SIGKILL', 'process.exit()', 'its natural end']) {
    it(`dies with its owner, at ${death}`, async () => {
      const body = ({ spawn }, [script, death]) => {
        const child = spawn('sh', ['-c', script]).on('stdout', (line) => {
          console.log(child.pid, line);
          if (death === 'SIGKILL') process.kill(process.pid, death);
          else if (death === 'process.exit()') process.exit();
          else child.unref();
        });
      };
      const { stdout } = await startProgram(body, { input: [FAMILY.replace('read x', 'wait'), death] }).result;
      const pids = stdout.trim().split(' ').map(Number);
      expect(pids).to.have.length(3);
      await Promise.all(pids.map(untilGone));
    });
  }

  it('lives on when the child is detached, and the exit is still reported promptly', async () => {
    const body = async ({ spawn }) => {
      const leader = spawn('sh', ['-c', 'sleep 100 & echo $!'], { detached: true }).on('stdout', console.log);
      await leader.exited;
      console.log(spawn('sleep', ['100'], { detached: true, keepalive: false }).pid);
    };
    const pids = (await startProgram(body).result).stdout.trim().split('\n').map(Number);
    expect(pids.filter(isRunning)).to.have.length(2);
    for (const pid of pids) process.kill(pid, 'SIGKILL');
  });

  it('does not hold up the exit by flooding the pipe from outside the group', async () => {
    const child = shell(`setsid sh -c 'echo $$ >&2; exec yes' & read x`, { lines: false });
    const pid = Number(await once(child, 'stderr'));
    child.writeLine('');
    expect((await child.exited).code).to.equal(0);
    await untilGone(pid);
  });

  for (const errno of ['ENOSYS', 'EPERM']) {
    it(`is also swept, and exits are seen, where pidfd_open fails with ${errno}`, async () => {
      const body = async ({ spawn }, script) => {
        const fs = process.getBuiltinModule('node:fs');
        const exits = Array.from({ length: 40 }, (_, code) => spawn('sh', ['-c', `exit ${code}`]).exited);
        const nodes = new Promise((done) =>
          process.getBuiltinModule('node:child_process').spawn('false').on('exit', done),
        );
        const codes = (await Promise.all(exits)).every(({ code }, i) => code === i);
        const family = spawn('sh', ['-c', script], { fds: [fs.openSync('/')] });
        const pids = (await new Promise((resolve) => family.once('stdout', resolve))).split(' ');
        const fds = fs.readdirSync(`/proc/${pids[0]}/fd`).join('');
        await family.stop({ timeout: '30ms' });
        console.log(JSON.stringify([codes, await nodes, fds, ...pids.map(Number)]));
      };
      const wrapper = [scratch.compile('old-kernel'), String(constants.errno[errno])];
      const [codes, nodes, fds, ...pids] = await reported(body, { wrapper, input: FAMILY });
      expect([codes, nodes, fds, pids.filter(isRunning)]).to.deep.equal([true, 1, '0123', []]);
    });
  }

  it('is nothing, after 10,000 short children that each report their own status', async () => {
    const body = async ({ spawn }) => {
      const fs = process.getBuiltinModule('node:fs');
      let wrong = 0;
      const run = async (count) => {
        const lane = async () => {
          while (count-- > 0) {
            const expected = count % 256;
            if ((await spawn('/bin/sh', ['-c', `exit ${expected}`]).exited).code !== expected) wrong++;
          }
        };
        await Promise.all(Array.from({ length: 50 }, lane));
        globalThis.gc();
        const zombies = fs.readFileSync('/proc/thread-self/children', 'utf8');
        const { heapUsed, arrayBuffers } = process.memoryUsage();
        return { fds: fs.readdirSync('/proc/self/fd').length, zombies, megabytes: (heapUsed + arrayBuffers) / 2 ** 20 };
      };
      console.log(JSON.stringify([await run(2000), await run(8000), wrong]));
    };
    const [warm, after, wrong] = await reported(body, { flags: ['--expose-gc'], timeout: 170000 });
    expect([wrong, after.fds, after.zombies]).to.deep.equal([0, warm.fds, '']);
    expect(after.megabytes).to.be.below(warm.megabytes + 0.5);
  }).timeout(180000);
});

describe('reapOrphans()', () => {
  const scratch = useScratch();
  const DAEMON = `setsid sh -c 'sleep 100 & echo $$ $!; wait' &`;

  it("lets the sweep reach descendants that left the group, and no one else's", async () => {
    scratch.keep(ev.reapOrphans());
    const [crashing, stopped] = [shell(`${DAEMON} read x`), shell(`(${DAEMON}); read x`)];
    const [first, second] = await Promise.all([crashing, stopped].map(pidsFrom));
    crashing.closeStdin();
    await crashing.exited;
    expect([first.filter(isRunning), second.filter(isRunning)]).to.deep.equal([[], second]);
    await stopped.stop({ timeout: '1h' });
    expect(second.filter(isRunning)).to.deep.equal([]);
    await until(() => children().length === 0);
  });

  it('reaches one that is in the midst of an exec, and one whose loop is closed', async () => {
    scratch.keep(ev.reapOrphans());
    for (let round = 0; round < 100; round++) {
      const { stdout } = await outcome(
        shell(`setsid env env env sleep 100 & echo $!; ${'env true;'.repeat(round % 3)}`),
      );
      expect(isRunning(Number(stdout))).to.equal(false);
    }
    const loop = new ev.Loop();
    const child = shell(`${DAEMON} read x`, { loop });
    const pids = pidsFrom(child.once('stdout', () => loop.close()));
    loop.run();
    await child.exited;
    expect((await pids).filter(isRunning)).to.deep.equal([]);
    await until(() => children().length === 0);
  });

  // A process gives up its environment first, and then its memory, which takes the longer the more it has.
  const HOLD = `globalThis.kept = Buffer.alloc(3e8, 1); console.log(process.pid); setInterval(() => {}, 1e6)`;
  for (const [kind, script] of [
    ['one thread', `awk 'BEGIN { s = "x"; for (i = 0; i < 27; i++) s = s s; system("echo $PPID; exec sleep 100") }'`],
    ['several threads', `"$NODE" -e "$HOLD"`],
  ]) {
    it(`waits for an orphan of ${kind} that is slow to exit`, async () => {
      scratch.keep(ev.reapOrphans());
      const env = { NODE: process.execPath, HOLD, SCRIPT: `${script} & wait` };
      const child = shell('setsid sh -c "$SCRIPT" & read x', { env });
      const [pid] = await pidsFrom(child);
      child.closeStdin();
      await child.exited;
      expect(stateOf(pid)).to.be.oneOf([undefined, 'Z']);
      expect(threadsOf(pid)).to.be.at.most(1);
      await until(() => children().length === 0);
    });
  }

  it("does not wait for someone else's orphan that has no variables", async () => {
    scratch.keep(ev.reapOrphans());
    const stranger = shell(`(env -i /bin/sh -c 'echo $$; exec env -i /bin/sleep 100' &); read x`);
    const [pid] = await pidsFrom(stranger);
    await until(() => children().includes(pid));
    await ev.spawn('sleep', ['100']).stop({ timeout: '1h' });
    expect(isRunning(pid)).to.equal(true);
    await stranger.stop();
    await until(() => children().length === 0);
  });

  it('collects zombies, while child_process children on any thread get their exits', async () => {
    scratch.keep(ev.reapOrphans());
    const run = `(code) => new Promise((resolve) => process.getBuiltinModule('node:child_process')
      .spawn('sh', ['-c', 'true & true & exit ' + code], { stdio: 'ignore' }).on('exit', resolve))`;
    const codes = Array.from({ length: 30 }, (_, code) => code);
    const source = `Promise.all([${codes}].map(${run})).then((all) => require('node:worker_threads').parentPort.postMessage(all))`;
    const worker = new Worker(source, { eval: true });
    const [[inWorker], here] = await Promise.all([
      once(worker, 'message'),
      Promise.all(codes.map(eval(run))),
      once(worker, 'exit'),
    ]);
    expect([inWorker, here]).to.deep.equal([codes, codes]);
    await until(() => children().length === 0);
  });

  it('adopts only until the last caller has stopped it', async () => {
    const adopts = async () => {
      const pid = Number((await promisify(execFile)('sh', ['-c', 'sleep 100 >&- 2>&- & echo $!'])).stdout);
      const adopted = children().includes(pid);
      process.kill(pid, 'SIGKILL');
      await until(() => !children().includes(pid));
      return adopted;
    };
    const [first, second] = [ev.reapOrphans(), ev.reapOrphans()];
    first.stop();
    first.stop();
    expect(await adopts()).to.equal(true);
    second[Symbol.dispose]();
    expect(await adopts()).to.equal(false);
  });
});
