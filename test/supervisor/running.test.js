import { expect } from 'chai';
import { describeEvent, loop, spawn } from 'evisor';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { printed, root } from '../support/program.js';
import { idle, node, sandbox, script } from './support/helpers.js';

describe('A supervisor in a program', () => {
  const { create, steppedClock } = sandbox();
  const chatty = (id, onStop = '') => `{ id: '${id}', run: async (ctx) => {
    console.log('up ${id}'); await idle(ctx); console.log('down ${id}'); ${onStop} } }`;

  for (const signal of ['SIGINT', 'SIGTERM']) {
    it(`stays alive for idle tasks, and run() stops them in order on ${signal}`, async () => {
      const child = script(`await new Supervisor({ children: [${chatty('a')}, ${chatty('b')}] }).run();`);
      while ((await child.nextLine()) !== 'up b');
      child.process.kill(signal);
      expect(await child.result).to.include({ code: 0, stdout: 'up a\nup b\ndown b\ndown a\n', stderr: '' });
    });
  }

  it('stops what has started on a signal during the boot, and forces on a second signal', async () => {
    const stuck = `{ ...${chatty('a', 'await new Promise(() => {})')}, ready: 'notify', shutdown: { timeout: '1h' } }`;
    const child = script(`await new Supervisor({ children: [${stuck}, ${chatty('b')}] }).run();`);
    await child.nextLine();
    // Signals in quick succession count as one.
    const signals = setInterval(() => child.process.kill('SIGINT'), 50);
    await once(child.process.stderr, 'data');
    clearInterval(signals);
    const stderr = 'a: did not end when forced; going on without it\n';
    expect(await child.result).to.include({ stdout: 'up a\ndown a\n', stderr });
  });

  it('gives each process one signal, in order, for a Ctrl-C in its terminal', async () => {
    const source = `import { Supervisor } from 'evisor';
      const command = "trap 'echo INT' INT; trap 'echo TERM; exit' TERM; (echo up; exec sleep 100) & wait";
      const children = ['a', 'b'].map((id) => ({ id, command, ready: { line: 'up' } }));
      await new Supervisor({ children }).run();`;
    const program = spawn(process.execPath, ['--input-type=module', '-e', source], { pty: true, cwd: root });
    const lines = [];
    program.on('stdout', (line) => lines.push(line.replace('^C', '')) === 2 && program.write('\x03'));
    expect(await program.exited).to.include({ code: 0 });
    expect(lines).to.deep.equal(['a: up', 'b: up', 'b: TERM', 'a: TERM']);
  });

  it('sets no timer, and does not turn the loop, for a hundred quiet processes', async () => {
    await create({ children: [{ id: 'quiet', command: ['sleep', '100'], instances: 100 }] }).start();
    const timers = loop.watchers().filter((watcher) => Number.isFinite(watcher.remaining));
    const { iteration } = loop;
    await sleep(200);
    expect(timers).to.deep.equal([]);
    expect(loop.iteration - iteration).to.be.below(10);
  });

  it('keeps its delays, timeouts and uptimes when the wall clock is stepped', async () => {
    const body = async (ev) => {
      const app = new ev.Supervisor({
        children: [
          { id: 'delayed', run() {}, delay: '1h' },
          { id: 'slow', run: () => new Promise(() => {}), ready: 'notify' },
        ],
      });
      app.on('event', () => {});
      app.start().catch(() => {});
      await ev.once(null, 0, 0);
      process.env.CLOCK_STEP = '86400';
      // Long enough for libev to read the wall clock again.
      await ev.once(null, 0, '600ms');
      await ev.once(null, 0, '1ms');
      for (const { state, restarts, uptime } of app.status().children) console.log(state, restarts, uptime < 60);
      await app.stop({ force: true });
    };
    const lines = await printed(body, { env: steppedClock() });
    expect(lines).to.deep.equal(['waiting 0 true', 'starting 0 true']);
  });

  for (const call of ['start()', 'run({ handleSignals: false })']) {
    it(`leaves signals alone in ${call}`, async () => {
      const child = script(`await new Supervisor({ children: [${chatty('a')}] }).${call};`);
      await child.nextLine();
      child.process.kill('SIGTERM');
      expect(await child.result).to.include({ signal: 'SIGTERM', stdout: 'up a\n' });
    });
  }

  it('ends run() when its AbortSignal aborts', async () => {
    const controller = new AbortController();
    const app = create({ children: [{ id: 'a', run: idle }] });
    app.once('ready', () => controller.abort());
    await app.run({ signal: controller.signal });
    await app.run({ signal: controller.signal });
    expect(app.events.map(({ type }) => type)).to.deep.equal(['start', 'ready', 'stop', 'exit']);
  });

  it('ends run() when nothing is left to do', async () => {
    const step = `{ id: 'a', command: 'echo out; echo err >&2', ready: 'exit' }`;
    const { result } = script(`await new Supervisor({ children: [${step}] }).run(); console.log('ended');`);
    expect(await result).to.include({ code: 0, stdout: 'a: out\nended\n', stderr: 'a: err\n' });
  });

  const failing = `new Supervisor({ intensity: { max: 1 }, children: [{ id: 'a', command: 'exit 3' }] })`;

  it('says what happened and what comes next, and sets the exit code if no one hears it give up', async () => {
    const { code, stderr } = await script(`await ${failing}.start();`).result;
    expect(code).to.equal(1);
    expect(stderr.replace(/after [\d.]+m?s/g, 'after T').split('\n')).to.deep.equal([
      'a: exited with code 3 after T; restarting now (1 of 1 in 1m)',
      'a: exited with code 3 after T; root gives up and stops its children (more than 1 restart in 1m)',
      'root gave up and has stopped. a: needed more than 1 restart in 1m; the last failure: exited with code 3',
      '',
    ]);
  });

  it('is silent, and leaves the exit code alone, for a program that listens and waits', async () => {
    const { result } = script(
      `await ${failing}.on('event', () => {}).run().catch((error) => console.log(error.name));`,
    );
    expect(await result).to.include({ code: 0, stdout: 'RestartLimitError\n', stderr: '' });
  });

  it('goes on, and tells the other listeners, when a listener throws or rejects', async () => {
    const { code, stdout, stderr } = await script(`
      const app = new Supervisor({ children: [{ id: 'a', run: idle }] });
      app.on('event', () => { throw new Error('sync'); }).on('event', () => Promise.reject(new Error('async')));
      app.on('event', ({ type }) => console.log(type));
      await app.start();
      await app.stop();`).result;
    expect({ code, stdout }).to.deep.equal({ code: 0, stdout: 'start\nready\nstop\nexit\n' });
    expect(stderr).to.include('a: a listener for its start event threw: sync').and.include('threw: async');
  });

  for (const [state, prepare] of [
    ['blocked', (stdout) => stdout.removeAllListeners('data').pause()],
    ['closed', (stdout) => stdout.destroy()],
  ]) {
    it(`restarts and stops, in bounded memory, while its stdout is ${state}`, async () => {
      const child = script(`
        const command = 'head -c 40000000 /dev/zero | tr "\\\\0" x | fold -w 1000';
        const app = new Supervisor({ children: [{ id: 'a', command, delay: 0 }] });
        app.on('restart', ({ count }) => count === 4 && app.stop());
        await app.run();
        console.error(process.memoryUsage().rss < 200e6 ? 'bounded' : 'unbounded');`);
      prepare(child.process.stdout);
      const [report] = await once(child.process.stderr, 'data');
      child.process.stdout.destroy();
      expect(String(report)).to.equal('bounded\n');
      expect(await child.result).to.include({ code: 0, stderr: 'bounded\n' });
    });
  }

  it('adds nothing to stderr when it exits with its stdout still blocked', async () => {
    const child = script(`
      await new Supervisor({ children: [{ id: 'a', command: 'yes | head -n 1000000', ready: 'exit' }] }).start();`);
    child.process.stdout.removeAllListeners('data').pause();
    await once(child.process, 'exit');
    child.process.stdout.destroy();
    expect(await child.result).to.include({ code: 0, stderr: '' });
  });

  it('words a restart with its cause, its delay and its count', () => {
    const exit = { failed: true, error: new Error('boom'), expected: false, code: null, signal: null, uptime: 1.25 };
    const event = {
      type: 'restart',
      path: 'jobs/mail',
      exit,
      delay: 0.4,
      count: 4,
      intensity: { max: 10, period: 60 },
    };
    expect(describeEvent(event)).to.equal('jobs/mail: failed (boom) after 1.3s; restarting in 400ms (4 of 10 in 1m)');
  });

  it('runs the example that restarts a server', async () => {
    const { code, stdout } = await node(['examples/restart-server.js']).result;
    const pids = [...stdout.matchAll(/hello from pid (\d+)/g)].map(([, pid]) => pid);
    expect(code).to.equal(0);
    expect(stdout).to.match(/web: was killed by SIGKILL after .*; restarting/);
    expect(new Set(pids).size).to.equal(2);
  });

  it('runs the example that mixes the kinds', async () => {
    const { code, stdout, stderr } = await node(['examples/mixed-tree.js']).result;
    expect({ code, stderr }).to.deep.equal({ code: 0, stderr: '' });
    expect(stdout).to.include('9592 primes below 100000').and.include('primes: failed');
  });

  it('comes through a short bout of chaos', async function () {
    this.timeout(120_000);
    const { code, stdout, stderr } = await node(['scripts/chaos.js', '100'], { timeout: 110_000 }).result;
    expect({ code, stderr }, stdout).to.deep.equal({ code: 0, stderr: '' });
    expect(JSON.parse(stdout)).to.include({ kills: 100, up: 100, strays: 0 });
  });
});
