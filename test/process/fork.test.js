import { expect } from 'chai';
import { forkProcess, reapOrphans } from 'evisor';
import { linesOf, printed, startCommand, startProgram } from '../support/program.js';
import { useScratch } from '../support/scratch.js';
import { children } from '../support/system.js';
import { until, untilGone } from '../support/wait.js';

const flags = ['--v8-pool-size=1'];

describe('forkProcess()', () => {
  const scratch = useScratch();

  it('stops inherited watchers in the child, and runs the function, then fork watchers, then the rest', async () => {
    const body = (ev) => {
      const parent = process.pid;
      const say = (text) => () => console.log(`${process.pid === parent ? 'parent' : 'child'}: ${text}`);
      const options = { keepalive: false };
      ev.fork(say('fork'), options);
      const inherited = [ev.timer('1h', 0, null, options), ev.signal('HUP', null, options)];
      const later = ev.timer(0, 0, say('timer'));
      later.feedEvent(ev.CUSTOM);
      const pid = ev.forkProcess(() => {
        say([...inherited, later].map((watcher) => watcher.active || watcher.pending))();
        ev.prepare(say('prepare'), { priority: 2, ...options });
        ev.check(say('check'), options);
        later.start();
        process.exitCode = 7;
      });
      later.stop();
      ev.child(pid, ({ exit }) => say(`${exit.code}, ${inherited.map((watcher) => watcher.active)}`)());
    };
    const child = ['false,false,false', 'fork', 'prepare', 'check', 'timer'].map((line) => `child: ${line}`);
    expect(await printed(body, { flags })).to.deep.equal([...child, 'parent: 7, true,true']);
  });

  it("gives the child working watchers of each kind, and neither side the other's events", async () => {
    const body = async (ev, path) => {
      const fs = process.getBuiltinModule('node:fs');
      const [readEnd, writeEnd] = ev.pipe();
      const options = { keepalive: false };
      let heard = [];
      const note = (name) => (watcher) => heard.push(name) && watcher.stop();
      process.on('SIGUSR2', () => heard.push('process.on'));
      const watchers = [
        ev.signal('USR2', note('signal'), options),
        ev.stat(path, '1h', note('stat'), options),
        ev.io(readEnd, ev.READ, note('io'), options),
        ev.periodic({ at: Infinity }, note('periodic'), options),
      ];
      await ev.once(null, 0, '1ms');
      const pid = ev.forkProcess(() => {
        const [own, ownWriteEnd] = ev.pipe();
        watchers[1].path = `${path}-child`;
        watchers[2].fd = own;
        watchers[3].set({ at: ev.time() + 0.002 });
        for (const watcher of watchers) watcher.start().ref();
        ev.child(
          ev.forkProcess(() => {}),
          note('child'),
        );
        ev.spawn('echo', ['spawn']).on('stdout', (line) => heard.push(line));
        fs.writeFileSync(`${path}-child`, '');
        fs.writeSync(ownWriteEnd, 'x');
        process.kill(process.pid, 'SIGUSR2');
        ev.loop.run();
        console.log(heard.sort().join());
      });
      await new Promise((resolve) => ev.child(pid, resolve));
      console.log(`[${heard}]`);
      heard = [];
      for (const watcher of watchers.slice(0, 3)) watcher.ref();
      fs.writeFileSync(path, '');
      fs.writeSync(writeEnd, 'x');
      process.kill(process.pid, 'SIGUSR2');
      process.on('exit', () => console.log(heard.sort().join()));
    };
    const lines = await printed(body, { flags, input: `${scratch.folder()}/file` });
    expect(lines).to.deep.equal(['child,io,periodic,signal,spawn,stat', '[]', 'io,process.on,signal,stat']);
  });

  it("leaves by _exit, with 1 after a throw, and never runs the parent's exit listeners", async () => {
    const body = async (ev) => {
      process.on('exit', () => console.log('exit listener'));
      process.on('SIGTERM', () => {});
      const throwFromOnError = () => ev.timer(0, 0, () => JSON.parse('{'), { onError: () => JSON.parse('}') });
      for (const main of [
        () => JSON.parse('{'),
        () => process.exit(3),
        throwFromOnError,
        () => process.kill(process.pid),
      ]) {
        const { exit } = await new Promise((resolve) => ev.child(ev.forkProcess(main), resolve));
        console.log(exit.code ?? exit.signal);
      }
    };
    const { stdout, stderr } = await startProgram(body, { flags }).result;
    expect(stdout).to.equal('1\n3\n1\nSIGTERM\nexit listener\n');
    expect(stderr.match(/^SyntaxError/gm)).to.have.length(2);
  });

  it("holds neither the stdin nor the lifeline of the parent's subprocesses", async () => {
    scratch.keep(reapOrphans());
    const body = async (ev) => {
      const [cat, sleeper] = [ev.spawn('cat'), ev.spawn('sleep', ['100'])];
      const forked = [undefined, 'TERM'].map((parentDeathSignal) =>
        ev.forkProcess(() => ev.timer(20, 0, null), { parentDeathSignal }),
      );
      cat.closeStdin();
      await cat.exited;
      console.log(JSON.stringify([sleeper.pid, ...forked]));
    };
    const program = startProgram(body, { flags });
    const [sleeper, survivor, tied] = JSON.parse(await program.nextLine());
    program.process.kill('SIGKILL');
    await Promise.all([untilGone(sleeper), untilGone(tied)]);
    expect(process.kill(survivor, 'SIGKILL')).to.equal(true);
    await program.result;
    await until(() => children().length === 0);
  });

  it('runs a private loop, and the fork watchers of a loop embedded in it', async () => {
    const body = (ev) => {
      const [loop, inner] = [new ev.Loop(), new ev.Loop()];
      ev.fork(() => console.log('inner fork'), { loop: inner });
      const embed = ev.embed(inner, undefined, { loop });
      loop.run('nowait');
      const main = () =>
        embed.start() && ev.timer('2ms', 0, () => console.log('timer') ?? embed.stop(), { loop: inner });
      ev.child(ev.forkProcess(main, { loop }), null);
    };
    expect(await printed(body, { flags })).to.deep.equal(['inner fork', 'timer']);
  });

  it('says how to start Node when the V8 pool is the wrong size, and accepts it from NODE_OPTIONS', async () => {
    const body = ({ forkProcess, child }) => {
      try {
        child(
          forkProcess(() => console.log('forked')),
          null,
        );
      } catch (error) {
        console.log(error.code, error.message);
      }
    };
    const env = { ...process.env, NODE_OPTIONS: '--v8-pool-size=1' };
    expect(await printed(body, { env })).to.deep.equal(['forked']);
    const [refusal] = await printed(body, { env, flags: ['--v8-pool-size=2'] });
    expect(refusal).to.match(/^ERR_FORK_UNSAFE .*Start Node with --v8-pool-size=1/);
    expect(() => forkProcess(async () => {})).to.throw(TypeError, 'async');
  });

  it('refuses in a worker, beside a worker, and while a thread stays busy', async () => {
    const body = async ({ forkProcess }, entry) => {
      const { Worker } = process.getBuiltinModule('node:worker_threads');
      const attempt = (fork) => {
        try {
          fork(() => {});
        } catch (error) {
          return `${error.code} ${error.message}`;
        }
      };
      const start = (code) => new Worker(new URL(`data:text/javascript,${encodeURIComponent(code)}`));
      const head = `import { parentPort } from 'node:worker_threads'; import { forkProcess } from '${entry}';`;
      const asleep = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)';
      const plain = "import { parentPort } from 'node:worker_threads'; parentPort.postMessage('');";
      const loaded = `${head} parentPort.postMessage((${attempt})(forkProcess));`;
      for (const code of [`${loaded} ${asleep}`, `${plain} setInterval(() => {}, 1e6)`, `${plain} for (;;);`]) {
        const worker = start(code);
        console.log(await new Promise((resolve) => worker.once('message', resolve)));
        console.log(attempt(forkProcess));
        await worker.terminate();
      }
    };
    const [inside, beside, , besidePlain, , busy] = await printed(body, {
      flags,
      input: import.meta.resolve('evisor'),
    });
    expect(inside).to.match(/^ERR_FORK_UNSAFE .*Call it on the main thread/);
    expect(beside).to.match(/^ERR_FORK_UNSAFE .*a worker thread, or the inspector, is running/);
    expect(besidePlain).to.equal(beside);
    expect(busy).to.match(/^ERR_FORK_UNSAFE .*still busy after 2 seconds/);
  });

  it('finishes under heavy garbage collection on both sides', async () => {
    const lines = await linesOf(startCommand([process.execPath, ...flags, 'scripts/fork-stress.js', '5']));
    expect(lines).to.deep.equal(['5 of 5 forks finished']);
  });

  it('serves from a warm cache in the pre-fork example', async () => {
    const output = (await linesOf(startCommand([process.execPath, ...flags, 'examples/prefork.js']))).join('\n');
    expect(output).to.match(
      /^warmed a cache of 5000 primes(\nworker \d+ knows 48611){6}(\nworker \d+ ended: (0|SIGTERM)){3}$/,
    );
  });
});
