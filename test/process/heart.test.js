import { expect } from 'chai';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withHeart } from 'evisor';
import { printed, startProgram } from '../support/program.js';
import { useScratch } from '../support/scratch.js';
import { children, isRunning, stateOf } from '../support/system.js';
import { until, untilGone } from '../support/wait.js';

// It leaves a process that has its own session, no parent and no variables, and prints the pids of all four.
function withEscapee({ withHeart, spawn }) {
  const heart = withHeart();
  if (heart.restarts > 0) return console.log(heart.cause);
  const shell = spawn('sh', ['-c', `env -i setsid sh -c 'sleep 60 >/dev/null 2>&1 & echo $!'; exec sleep 60`]);
  shell.on('stdout', (escapee) => console.log(heart.pid, process.pid, shell.pid, escapee));
}

const pidsOf = async (program) => (await program.nextLine()).split(' ').map(Number);

describe('withHeart()', () => {
  const scratch = useScratch();

  it('is the pid that was started, and ends all that a killed program leaves before the restart', async () => {
    const program = startProgram(withEscapee);
    const [heart, self, ...rest] = await pidsOf(program);
    expect(heart).to.equal(program.process.pid);
    process.kill(self, 'SIGKILL');
    expect(await program.nextLine()).to.equal('was killed by signal 9');
    expect(rest.filter(isRunning)).to.eql([]);
    expect(await program.result).to.include({ code: 0, stderr: '' });
  });

  it('takes under 2 MB of memory', async () => {
    const [status] = await printed(({ withHeart }) => {
      const text = process.getBuiltinModule('node:fs').readFileSync(`/proc/${withHeart().pid}/status`, 'utf8');
      console.log(/VmRSS:\s*(\d+)/.exec(text)[1]);
    });
    expect(Number(status)).to.be.within(1, 2047);
  });

  it('has the program end all of its descendants when the heart is killed, even if it was stopped', async () => {
    const program = startProgram(withEscapee);
    const [heart, self, ...rest] = await pidsOf(program);
    process.kill(self, 'SIGSTOP');
    await until(() => stateOf(self) === 'T');
    process.kill(heart, 'SIGKILL');
    await program.result;
    await Promise.all([self, ...rest].map(untilGone));
  });

  for (const how of ['stuck', 'stuck and stopped', 'stuck in starting processes', 'stuck after a hand-over']) {
    it(`leaves no descendant when the heart is killed and the program is ${how}`, async () => {
      const body = async ({ withHeart, inheritance, Supervisor }, how) => {
        withHeart();
        if (how.includes('hand-over')) {
          const [app, isHeir] = [new Supervisor(), inheritance() !== undefined];
          await app.start();
          if (!isHeir) await app.handOver();
        }
        const { execSync } = process.getBuiltinModule('node:child_process');
        // Each holds the test's stderr, so that the result comes only when the last has gone.
        const escape = () => execSync('env -i setsid sleep 60 >/dev/null & echo $!', { stdio: [0, 'pipe', 2] });
        console.log(process.pid, Number(escape()));
        for (const end = Date.now() + 20_000; Date.now() < end;) {
          if (how.includes('starting')) escape();
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
        }
        console.log('outlived the heart');
      };
      const program = startProgram(body, { input: how });
      const [self, escapee] = await pidsOf(program);
      scratch.defer(() => [self, escapee].filter(isRunning).forEach((pid) => process.kill(pid, 'SIGKILL')));
      if (how.includes('stopped')) {
        process.kill(self, 'SIGSTOP');
        await until(() => stateOf(self) === 'T');
      }
      program.process.kill('SIGKILL');
      expect((await program.result).stdout).to.equal(`${self} ${escapee}\n`);
      // A dying process closes its descriptors a moment before it has ended.
      await untilGone(escapee);
    });
  }

  it('wakes no thread but the main one for what the heart sends', async () => {
    const program = startProgram(({ withHeart, signal }) => {
      withHeart();
      signal('SIGUSR2', () => console.log('heard'));
      console.log(process.pid);
    });
    const tasks = `/proc/${await program.nextLine()}/task`;
    const statuses = () => readdirSync(tasks).map((id) => readFileSync(`${tasks}/${id}/status`, 'utf8'));
    const widow = () => statuses().find((text) => /^Name:\sevisor-widow$/m.test(text));
    const switches = () => /^voluntary_ctxt_switches:\s(\d+)/m.exec(widow())[1];
    await until(() => /^State:\sS/m.test(widow()));
    const before = switches();
    for (let count = 0; count < 20; count++) {
      program.process.kill('SIGUSR2');
      await program.nextLine();
    }
    // It may have been seen asleep on its way to its wait.
    expect(switches() - before).to.be.below(5);
    program.process.kill('SIGTERM');
    await program.result;
  });

  it('restarts after an uncaught error with what it was told to remember, and passes a plain exit on', async () => {
    const { code, stdout } = await startProgram(({ withHeart }) => {
      const heart = withHeart();
      console.log(heart.cause, JSON.stringify(heart.memory)?.length, process.env.EVISOR_HEART);
      heart.remember('é'.repeat(500_000));
      if (heart.restarts === 0) throw new Error('a bug');
      process.exit(7);
    }).result;
    expect(stdout).to.equal('undefined undefined undefined\nexited with code 1 500002 undefined\n');
    expect(code).to.equal(7);
  });

  it('runs the program that it was told to remember, or else the first', async () => {
    const lines = await printed(({ withHeart }) => {
      const heart = withHeart();
      console.log(process.argv.slice(1).join());
      if (heart.restarts === 0) heart.remember(null, { args: ['second', ''] });
      if (heart.restarts === 1) heart.remember(null, { execPath: '/no/such/node' });
      if (heart.restarts < 2) heart.expectCrash();
    }).catch((error) => error.message);
    expect(lines).to.match(/ended with 0\n.*cannot run \/no\/such\/node.*\n\n\nsecond,\n\n$/);
  });

  it('gives up past its limit', async () => {
    const { code, stdout, stderr } = await startProgram(({ withHeart }) => {
      console.log(withHeart({ limit: { max: 1 } }).restarts);
      process.kill(process.pid, 'SIGKILL');
    }).result;
    expect([code, stdout]).to.eql([1, '0\n1\n']);
    expect(stderr).to.contain('was killed by signal 9; the heart gives up');
  });

  it('passes signals on, and after a stop signal ends as the program did', async () => {
    const program = startProgram(({ withHeart, signal }) => {
      withHeart();
      signal('SIGUSR2', () => console.log('heard'));
      console.log('up');
    });
    await program.nextLine();
    program.process.kill('SIGUSR2');
    expect(await program.nextLine()).to.equal('heard');
    program.process.kill('SIGTERM');
    expect(await program.result).to.include({ signal: 'SIGTERM', stdout: 'up\nheard\n' });
  });

  it('does not lose a stop signal behind a flood of another, while the program reads nothing', async () => {
    const program = startProgram(({ withHeart, signal }) => {
      withHeart();
      signal(40, () => {});
      console.log(process.pid);
    });
    const [heart, self] = [program.process.pid, Number(await program.nextLine())];
    const taken = () => until(() => /^ShdPnd:\s0+$/m.test(readFileSync(`/proc/${heart}/status`, 'utf8')));
    process.kill(self, 'SIGSTOP');
    await until(() => stateOf(self) === 'T');
    // Real-time signals are queued, so the heart gets every one.
    for (let count = 0; count < 2000; count++) process.kill(heart, 40);
    await taken();
    process.kill(heart, 'SIGTERM');
    await taken();
    process.kill(self, 'SIGCONT');
    expect(await program.result).to.include({ signal: 'SIGTERM', stderr: '' });
  });

  it('gives the next program a signal that the last one never read, and none that it did', async () => {
    const program = startProgram(({ withHeart, signal }) => {
      withHeart();
      signal('SIGHUP', () => console.log('SIGHUP'));
      signal('SIGQUIT', () => setImmediate(() => process.exit(3)));
      console.log(process.pid);
    });
    const [heart, self] = [program.process.pid, Number(await program.nextLine())];
    process.kill(heart, 'SIGHUP');
    await program.nextLine();
    process.kill(self, 'SIGSTOP');
    await until(() => stateOf(self) === 'T');
    process.kill(heart, 'SIGQUIT');
    await until(() => /^ShdPnd:\s0+$/m.test(readFileSync(`/proc/${heart}/status`, 'utf8')));
    process.kill(self, 'SIGKILL');
    const { code, stdout } = await program.result;
    expect(code).to.equal(3);
    expect(stdout).to.match(/^\d+\nSIGHUP\n\d+\n$/);
  });

  it('spares any number of earlier children, and an orphan that one of them leaves later', async () => {
    const script = `
      for n in $(seq 70); do setsid sleep 60 >/dev/null 2>&1 & pids="$pids $!"; done
      sh -c 'sleep 60 >/dev/null 2>&1 & echo $$ $! $0; exec sleep 60 >/dev/null 2>&1' "$pids" &
      exec "$@"`;
    const body = ({ withHeart, signal }) => {
      withHeart();
      signal('SIGTERM', () => process.exit());
    };
    const program = startProgram(body, { wrapper: ['sh', '-c', script, 'sh'] });
    const [parent, ...others] = (await program.nextLine()).split(/ +/).map(Number);
    scratch.defer(() => others.filter(isRunning).forEach((pid) => process.kill(pid, 'SIGKILL')));
    const heart = program.process.pid;
    await until(
      () => children(heart).length === 72 && readFileSync(`/proc/${heart}/comm`, 'utf8') === 'evisor-heart\n',
    );
    process.kill(parent, 'SIGKILL');
    await until(() => children(heart).includes(others[0]));
    program.process.kill('SIGTERM');
    await program.result;
    expect(others.filter(isRunning)).to.have.length(71);
  });

  it('spares a child that the process had before, such as the reader of its output', async () => {
    const wrapper = ['sh', '-c', 'sleep 60 >/dev/null 2>&1 & echo $!; exec "$@"', 'sh'];
    const [reader] = (await printed(({ withHeart }) => withHeart(), { wrapper })).map(Number);
    expect(isRunning(reader)).to.equal(true);
    process.kill(reader, 'SIGKILL');
  });

  it('speaks for the program to a service manager, and gives descriptors to the first start only', async () => {
    const { NotifySocket } = await import('../../out/supervisor/services/notify.js');
    const heard = [];
    const manager = new NotifySocket(process.getuid(), (field) => heard.push(field));
    scratch.defer(() => manager.close());
    const file = join(scratch.folder(), 'first');
    const body = ({ withHeart, sdNotify }, file) => {
      const heart = withHeart({ fds: [3] });
      const fs = process.getBuiltinModule('node:fs');
      console.log(fs.readlinkSync('/proc/self/fd/3') === file, Number(process.env.WATCHDOG_PID) === process.pid);
      if (heart.restarts === 0) heart.expectCrash();
      else sdNotify('READY=1');
    };
    const lines = await printed(body, {
      input: file,
      wrapper: ['sh', '-c', 'WATCHDOG_PID=$$ exec "$@" 3>"$0"', file],
      env: { ...process.env, NOTIFY_SOCKET: manager.address },
    });
    expect(lines).to.eql(['true true', 'false true']);
    await until(() => heard.includes('READY=1'));
  });

  it('reaches the service manager even if the socket that stands in for it is full', async () => {
    const { NotifySocket } = await import('../../out/supervisor/services/notify.js');
    const heard = [];
    const manager = new NotifySocket(process.getuid(), (field) => heard.push(field));
    scratch.defer(() => manager.close());
    const body = ({ withHeart, sdNotify, sendTo, udp }) => {
      const fs = process.getBuiltinModule('node:fs');
      const { pid } = withHeart();
      process.kill(pid, 'SIGSTOP');
      while (!/State:\sT/.test(fs.readFileSync(`/proc/${pid}/status`, 'utf8')));
      // A socket can have only so much under way, and so it may take several.
      for (let count = 0, sent = true; sent; count++) {
        const fd = udp(`@evisor-test/${pid}/${count}`);
        for (sent = false; sendTo(fd, 'JUNK=1', process.env.NOTIFY_SOCKET) !== null;) sent = true;
      }
      console.log(sdNotify('READY=1'));
      process.kill(pid, 'SIGCONT');
    };
    expect(await printed(body, { env: { ...process.env, NOTIFY_SOCKET: manager.address } })).to.eql(['true']);
    await until(() => heard.includes('READY=1'));
  });

  it('refuses bad options before it does anything', () => {
    expect(() => withHeart({ timeout: 0 })).to.throw(RangeError, 'options.timeout must be more than 0');
    expect(() => withHeart({ limit: { max: -1 } })).to.throw(RangeError, 'options.limit.max');
    expect(() => withHeart({ timout: 1 })).to.throw(TypeError, 'timeout');
    expect(() => withHeart({ fds: [9999] })).to.throw('EBADF');
  });
});
