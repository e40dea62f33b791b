import { expect } from 'chai';
import { Supervisor } from 'evisor';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { linesOf, rejection, sandbox, script, seen } from '../supervisor/support/helpers.js';
import { HOUR, runOut, timersOf } from '../supervisor/support/timers.js';
import { startCommand } from '../support/program.js';
import { block, errorOf, freePort } from '../support/scratch.js';
import { children, isRunning } from '../support/system.js';
import { until } from '../support/wait.js';
import { inline, pidsOf, plain, post, serving } from './support.js';

describe('a process that binds its own port', () => {
  const { start } = sandbox();

  it('is told of sharePorts when a reload meets EADDRINUSE', async () => {
    const port = freePort();
    const app = await start({ children: [plain(port, { sharePorts: undefined, ready: { port } })] });
    const [old] = pidsOf(app);
    await rejection(app.reloadChild('web'), Error, /exited with code 1 \(EADDRINUSE: .* sharePorts: true/);
    expect(await post(port)).to.include({ pid: old });
  });

  it('does not pass a reload by waiting for the port, whatever the old run answers', async () => {
    for (const probed of [false, true]) {
      const port = freePort();
      const source = `const server = require('node:http').createServer((_, response) => response.end('1 ' + process.pid));
        server.on('error', () => setTimeout(() => process.exit(1), 300)).listen(${port}, '127.0.0.1');`;
      const options = { sharePorts: false, settle: 0, ready: probed ? { port } : undefined };
      const app = await start({ children: [inline(source, options)] });
      const [old] = await serving(port);
      await rejection(app.reloadChild('web'), Error, /exited with code 1$/);
      expect(await post(port)).to.include({ pid: old });
    }
  });

  it('passes a reload once it listens, on a port that the kernel chose', async () => {
    const source = `require('node:net').createServer().listen(0, () => console.log('up'))`;
    const app = await start({ children: [inline(source, { sharePorts: false, settle: 0 })] });
    await seen(app, 'output', 'web');
    const [old] = pidsOf(app);
    await app.reloadChild('web');
    expect(pidsOf(app)).to.have.length(1).and.not.include(old);
  });
});

describe('a probe', () => {
  const { create, folder } = sandbox();
  const sleeper = (options) => ({
    children: [{ id: 'a', command: ['sleep', '100'], ...options }],
    intensity: { max: 0 },
  });

  /** The error of a start that times out after one try of the probe. */
  async function failureOf(probe) {
    const interval = HOUR / 2;
    const failure = rejection(create(sleeper({ ready: { ...probe, interval }, startTimeout: HOUR })).start());
    await runOut(interval);
    await until(() => timersOf(interval).length > 0);
    await runOut(HOUR);
    return failure;
  }

  it('has its last error told when a start times out, without any password', async () => {
    const port = freePort();
    const { message } = await failureOf({ http: `http://me:secret@localhost:${port}/health` });
    expect(message).to.include('ECONNREFUSED');
    expect(message).to.include(`http://localhost:${port}/health`).and.not.include('secret');

    const command = 'echo no route to redis://me:secret@db >&2; false';
    const error = await failureOf({ command });
    expect(error.message).to.include('code 1: no route to redis://me:***@db').and.not.include('secret');
  });

  it('has no password in the error for a bad URL', () => {
    for (const http of [
      'htp://me:secret@host/',
      'me:secret@host',
      'http://me:se/cret@host:99999',
      ['http://me:secret@a'],
    ]) {
      expect(errorOf(() => new Supervisor(sleeper({ ready: { http } }))).message).to.not.match(/se.?cret/);
    }
  });

  it('counts an answer that came while the supervisor was held up', async () => {
    const cwd = folder();
    const ready = { command: 'until [ -e go ]; do sleep 0.01; done', timeout: 0.5 };
    const app = create(sleeper({ cwd, ready, startTimeout: 0.6 }));
    const started = app.start();
    const probe = () => children().find((pid) => pid !== app.child('a').pid);
    await until(probe);
    writeFileSync(join(cwd, 'go'), '');
    for (let tries = 0; isRunning(probe()) && tries < 10000; tries++) block(2);
    block(900);
    await started;
    expect(app.status().children[0].state).to.equal('running');
  });

  it('is a warning, and no failure of the child, when it cannot be launched', async () => {
    const source = `import { closeSync, openSync } from 'node:fs';
      const health = { command: ['true'], interval: '5ms', failures: 1 };
      const app = new Supervisor({ children: [{ id: 'a', command: ['sleep', '100'], health }] });
      const fds = [];
      const exhaust = () => { try { for (;;) fds.push(openSync('/dev/null')); } catch {} };
      const timer = setInterval(exhaust, 1);
      app.on('event', ({ type, message, error }) => {
        if (type === 'unhealthy' || type === 'warning') console.log(type, message, error.code);
        if (type !== 'warning') return;
        setTimeout(() => (clearInterval(timer), fds.splice(0).forEach((fd) => closeSync(fd)), app.stop()), 100);
      });
      console.log('begun');
      await app.start();`;
    const prelude = `import { Supervisor } from 'evisor';`;
    const { stdout } = await startCommand([
      'sh',
      '-c',
      'ulimit -n 100; exec "$@"',
      'sh',
      process.execPath,
      '--input-type=module',
      '-e',
      prelude + source,
    ]).result;
    expect(stdout).to.equal('begun\nwarning cannot launch a probe, which does not count EMFILE\n');
  });
});

describe("a process's folder", () => {
  const { folder } = sandbox();

  it("is found anew at each start, by the name in the supervisor's PWD", async () => {
    const home = folder();
    for (const release of ['1', '2', '3']) {
      mkdirSync(join(home, release, 'sub'), { recursive: true });
      for (const place of ['', 'sub']) writeFileSync(join(home, release, place, 'name'), `${release}${place}\n`);
    }
    const source = `import { renameSync, rmSync, symlinkSync } from 'node:fs';
      const current = ${JSON.stringify(join(home, 'current'))};
      symlinkSync('1', current);
      process.chdir((process.env.PWD = current));
      const child = (id, cwd) => ({ id, cwd, command: ['cat', 'name'], ready: 'exit' });
      const spec = { children: [child('a'), child('b', 'sub')] };
      const run = async () => {
        const app = new Supervisor(spec).on('output', ({ line }) => console.log(line));
        await app.start();
        await app.stop();
      };
      await run();
      rmSync(current), symlinkSync('2', current);
      await run();
      rmSync(current), renameSync(${JSON.stringify(join(home, '3'))}, current);
      await run();`;
    const { stdout } = await script(source).result;
    expect(stdout.split('\n')).to.deep.equal(['1', '1sub', '2', '2sub', '3', '3sub', '']);
  });
});

describe("shutdown: { target: 'leader' }", () => {
  const { start } = sandbox();

  it('asks the rest of the group only when the leader has ended', async () => {
    const worker = `trap 'echo worker asked; exit' TERM; echo up; while :; do sleep 0.02; done`;
    const command = `trap 'sleep 0.1; echo leader done; exit 0' TERM; sh -c "$WORKER" 2>/dev/null & wait`;
    const spec = { id: 'a', command, env: { WORKER: worker }, ready: { line: 'up' }, shutdown: { target: 'leader' } };
    const app = await start({ children: [spec] });
    await app.stop();
    expect(linesOf(app, 'a')).to.deep.equal(['up', 'leader done', 'worker asked']);
  });
});
