import { expect } from 'chai';
import { once } from 'node:events';
import { closeSync, cpSync, existsSync, openSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { linesOf, next, rejection, sandbox, seen } from '../supervisor/support/helpers.js';
import { HOUR, runOut, timersOf } from '../supervisor/support/timers.js';
import { skipUnless } from '../support/needs.js';
import { printed, root, startProgram } from '../support/program.js';
import { freePort } from '../support/scratch.js';
import { stateOf } from '../support/system.js';
import { until, untilGone } from '../support/wait.js';
import { inline, pidsOf, plain, post, serving, underLoad } from './support.js';

const ANSWER = `const server = require('node:http').createServer((_, response) => response.end('1 ' + process.pid));`;

describe('sharePorts', () => {
  const { start, create, folder, defer } = sandbox();

  /** The lines that a child writes, once there are this many. */
  async function lines(app, path, count) {
    await until(() => linesOf(app, path).length >= count);
    return linesOf(app, path);
  }

  it('spreads connections evenly, passes over an instance that is down, and frees the port at the end', async () => {
    const port = freePort();
    const app = await start({ children: [plain(port, { instances: 3, sharePorts: undefined })] });
    expect(await serving(port, 3)).to.have.members(pidsOf(app));
    expect(app.status().children[0].children[0].listen).to.deep.equal([`127.0.0.1:${port}`]);

    const agents = Array.from({ length: 60 }, () => new Agent({ keepAlive: true }));
    defer(() => agents.forEach((agent) => agent.destroy()));
    const answers = [];
    for (const agent of agents) answers.push(await post(port, { agent }));
    for (const pid of pidsOf(app)) expect(answers.filter((answer) => answer.pid === pid).length).to.be.within(10, 30);
    for (const agent of agents) agent.destroy();

    const [hung, dead, well] = pidsOf(app);
    for (const pid of [hung, dead]) process.kill(pid, 'SIGSTOP');
    await until(() => stateOf(hung) === 'T' && stateOf(dead) === 'T');
    const meanwhile = await Promise.all(agents.slice(0, 9).map(() => post(port)));
    expect(new Set(meanwhile.map(({ pid }) => pid))).to.deep.equal(new Set([well]));
    process.kill(hung, 'SIGCONT');
    process.kill(dead, 'SIGKILL');
    expect(await serving(port, 3))
      .to.include(hung)
      .and.not.include(dead);

    await app.stop();
    expect((await rejection(post(port))).code).to.equal('ECONNREFUSED');
  });

  it('keeps the connections that a run never read for the next, and has that wait until it listens', async () => {
    const port = freePort();
    const app = await start({ children: [plain(port)] });
    const [first] = await serving(port);
    process.kill(first, 'SIGSTOP');
    await until(() => stateOf(first) === 'T');
    const answer = post(port);
    const restarted = next(app, 'start', 'web').then(async () => {
      await null;
      return app.status().children[0].waitingFor;
    });
    setTimeout(() => process.kill(first, 'SIGKILL'), 20);
    expect(await restarted).to.equal(`it to listen on 127.0.0.1:${port}, as the run before it did`);
    expect((await answer).pid)
      .to.equal(pidsOf(app)[0])
      .and.not.equal(first);
  });

  it("gives another child, and another tree, Node's own EADDRINUSE", async () => {
    const port = freePort();
    const app = await start({ children: [plain(port)] });
    await serving(port);
    const rival = inline(`${ANSWER} server.on('error', (error) => console.log(error.code)).listen(${port})`, {
      id: 'rival',
      restart: 'temporary',
    });
    await app.addChild(rival);
    const other = await start({ children: [{ ...rival, id: 'web' }] });
    expect(await lines(app, 'rival', 1)).to.deep.equal(['EADDRINUSE']);
    expect(await lines(other, 'web', 1)).to.deep.equal(['EADDRINUSE']);
  });

  it("leaves a server's own view of listen() as it is without a supervisor", async () => {
    const [port, second] = [freePort(), freePort()];
    const source = `const net = require('node:net'), { once } = require('node:events');
      const outcome = (server) => once(server, 'listening').then(() => 'listening', (error) => error.code);
      (async () => {
        const trial = net.createServer().listen(${port}, '127.0.0.1');
        await outcome(trial);
        await once(trial.close(), 'close');
        const server = net.createServer().listen(${port});
        console.log(server.listening, server.address().port, await outcome(server));
        console.log(await outcome(net.createServer().listen(${port})));
        console.log(await outcome(net.createServer().listen(${second}, '192.0.2.1')));
        console.log(process.title, require('node:v8').getHeapStatistics().heap_size_limit < 2 ** 29);
        server.unref();
      })();`;
    const env = { NODE_OPTIONS: '--title="my app" --max-old-space-size=100' };
    const app = await start({ children: [inline(source, { env, restart: 'temporary' })] });
    expect(await seen(app, 'exit', 'web'), linesOf(app, 'web').join('\n')).to.include({ code: 0 });
    expect(linesOf(app, 'web')).to.deep.equal([`true ${port} listening`, 'EADDRINUSE', 'EADDRNOTAVAIL', 'my app true']);
  });

  it('shares neither port 0 nor an exclusive socket', async () => {
    const port = freePort();
    const source = `const listen = (options) => require('node:net').createServer().listen(options, function () {
        console.log(this.address().port);
      }).on('error', (error) => console.log(error.code));
      listen({ port: 0 }).on('listening', () => listen({ port: ${port}, exclusive: true }));`;
    const app = await start({ children: [inline(source, { instances: 2 })] });
    const [one, two] = [await lines(app, 'web/1', 2), await lines(app, 'web/2', 2)];
    expect(one[0]).to.not.equal(two[0]);
    expect([one[1], two[1]]).to.have.members([`${port}`, 'EADDRINUSE']);
    expect(app.status().children[0].children[0].listen).to.deep.equal([]);
  });

  it('uses the socket of listen, and can then probe it', async () => {
    const port = freePort();
    const options = { instances: 2, listen: `127.0.0.1:${port}`, ready: { port }, env: { HOST: undefined } };
    const app = await start({ children: [plain(port, options)] });
    expect(await serving(port, 2)).to.have.members(pidsOf(app));
    expect(app.status().children[0].children[0].listen).to.deep.equal([`127.0.0.1:${port}`]);
  });

  it('shares a Unix socket whose file the app removes at each start and exit', async () => {
    const cwd = folder();
    const source = `${ANSWER} const fs = require('node:fs');
      const remove = () => fs.rmSync('app.sock', { force: true });
      remove();
      server.listen('app.sock', () => fs.chmod('app.sock', 0o660, () => {}));
      process.on('exit', remove).on('SIGTERM', () => server.close());`;
    const path = join(cwd, 'app.sock');
    const app = await start({ children: [inline(source, { cwd, instances: 2, settle: 0 })] });
    const before = await serving(path, 2);
    const { lost } = await underLoad(path, () => app.reloadChild('web'));
    expect(lost).to.deep.equal([]);
    expect(await serving(path, 2)).to.not.include.members(before);
    expect(statSync(path).mode & 0o777).to.equal(0o660);
    await app.stop();
    expect(readdirSync(cwd)).to.deep.equal([]);
  });

  it('binds a Unix socket anew when an instance removes its file while another is still binding it', async () => {
    const cwd = folder();
    const source = `${ANSWER} const fs = require('node:fs'), { linkSync, readSync } = fs;
      const awaitFile = (name) => { while (!fs.existsSync(name)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20); };
      if (process.env.EVISOR_INSTANCE === '1') {
        fs.linkSync = (...args) => (linkSync(...args), awaitFile('asked'));
      } else {
        awaitFile('app.sock');
        fs.rmSync('app.sock');
        fs.readSync = (...args) => (fs.writeFileSync('asked', ''), readSync(...args));
      }
      server.listen('app.sock');`;
    const app = await start({ children: [inline(source, { cwd, instances: 2 })] });
    expect(await serving(join(cwd, 'app.sock'), 2)).to.have.members(pidsOf(app));
  });

  it('binds a Unix socket anew when a script has removed its file', async () => {
    const cwd = folder();
    writeFileSync(join(cwd, 'app.cjs'), `${ANSWER} server.listen({ path: 'app.sock', writableAll: true })`);
    const command = `rm -f app.sock; exec "${process.execPath}" app.cjs`;
    const path = join(cwd, 'app.sock');
    const app = await start({ children: [{ id: 'web', command, cwd, sharePorts: true, settle: 0 }] });
    await serving(path);
    await app.reloadChild('web');
    expect((await post(path)).pid).to.equal(pidsOf(app)[0]);
    expect(statSync(path).mode & 0o222).to.equal(0o222);
  });

  it('serves an app that uses node:cluster itself', async () => {
    const [port, cwd] = [freePort(), folder()];
    const source = `const cluster = require('node:cluster'); ${ANSWER}
      if (cluster.isPrimary) cluster.fork(), cluster.fork();
      else server.listen(${port}, '127.0.0.1');`;
    writeFileSync(join(cwd, 'app.cjs'), source);
    const app = await start({
      children: [{ id: 'web', command: [process.execPath, 'app.cjs'], cwd, sharePorts: true }],
    });
    expect(await serving(port, 2)).to.not.include(pidsOf(app)[0]);
  });

  it('serves a child of another user, and gives it no port that it could not bind', async function () {
    skipUnless(this, process.getuid() === 0, 'root, who alone can be two users');
    const [port, closed] = [freePort(), join(folder(), 'app.sock')];
    const source = `${ANSWER} server.listen(${port}, '127.0.0.1');
      require('node:net').createServer().on('error', (error) => console.log(error.code)).listen('${closed}');`;
    // Its Node may be in a folder that only root can enter.
    const command = ['/proc/self/fd/3', '-e', source];
    const node = openSync(process.execPath);
    defer(() => closeSync(node));
    const options = { command, fds: [node], uid: 65534, gid: 65534, cwd: '/', instances: 2 };
    const app = await start({ children: [inline(source, options)] });
    expect(await serving(port, 2)).to.have.members(pidsOf(app));
    expect(await lines(app, 'web/1', 1)).to.deep.equal(['EACCES']);
    expect(existsSync(closed)).to.equal(false);
  });

  it('listens alone when it cannot reach a supervisor, or has the wrong token', async () => {
    for (const change of [{ door: 'nowhere' }, { token: 'wrong' }]) {
      const port = freePort();
      const source = `const env = { ...process.env };
        env.EVISOR_SHARE = JSON.stringify({ ...JSON.parse(env.EVISOR_SHARE), ...${JSON.stringify(change)} });
        require('node:child_process').spawn(process.execPath, ['-e', process.env.APP], { env });`;
      const app = await start({ children: [inline(source, { env: { APP: `${ANSWER} server.listen(${port})` } })] });
      await serving(port);
      expect(app.status().children[0].listen).to.deep.equal([]);
    }
  });

  it('shares the port of a Node that has no abstract socket names', async () => {
    const port = freePort();
    const source = `Object.defineProperty(process.versions, 'node', { value: '18.20.5' }); ${ANSWER} server.listen(${port})`;
    const app = await start({ children: [inline(source, { instances: 2 })] });
    expect(await serving(port, 2)).to.have.members(pidsOf(app));
  });

  it('holds a port through a change in the number of instances, and hands it to another child', async () => {
    const [one, two] = [freePort(), freePort()];
    const web = (port, options) => plain(port, { settle: 0, ready: { port }, ...options });
    const app = await start({ children: [web(one)] });
    const { lost } = await underLoad(one, () => app.upgrade({ children: [web(one, { instances: 2 })] }));
    expect(lost).to.deep.equal([]);
    await app.upgrade({ children: [web(two, { instances: 2 }), web(one, { id: 'api' })] });
    expect(await post(one)).to.include({ pid: app.child('api').pid });
  });

  it('lets a detached server carry on when its supervisor is killed', async () => {
    const port = freePort();
    const input = plain(port, { detached: true, stdout: 'ignore', stderr: 'ignore', ready: { port } });
    const supervisor = startProgram((evisor, child) => new evisor.Supervisor({ children: [child] }).run(), { input });
    const [pid] = await serving(port);
    defer(() => (process.kill(pid, 'SIGKILL'), untilGone(pid)));
    await post(port);
    supervisor.process.kill('SIGKILL');
    await supervisor.result;
    expect(await serving(port)).to.deep.equal([pid]);
  });

  it('starts servers after a deploy has removed the package, from a path with a space', async () => {
    const [port, home, temporary] = [freePort(), join(folder(), 'my "app"'), folder()];
    cpSync(join(root, 'dist'), join(home, 'dist'), { recursive: true, filter: (path) => !path.endsWith('types') });
    for (const name of ['build', 'node_modules', 'package.json']) symlinkSync(join(root, name), join(home, name));
    const said = await printed(
      async (_, { home, child }) => {
        const { Supervisor } = await import(`${home}/dist/index.js`);
        const app = new Supervisor({ children: [child] }).on('event', () => {});
        await app.start();
        process.getBuiltinModule('node:fs').rmSync(`${home}/dist/preload.cjs`);
        await app.reloadChild('web');
        console.log(app.child('web').status().listen.join());
        await app.stop();
      },
      {
        input: { home, child: plain(port, { settle: 0, ready: { port } }) },
        env: { ...process.env, TMPDIR: temporary },
      },
    );
    expect(said).to.deep.equal([`127.0.0.1:${port}`]);
    expect(readdirSync(temporary)).to.deep.equal([]);
  });

  describe('probes', () => {
    it('find the one instance that is hung, by port and by HTTP', async () => {
      const [one, two] = [freePort(), freePort()];
      const times = { interval: HOUR / 2, timeout: HOUR, failures: 1 };
      const common = { instances: 2, shutdown: { timeout: 0 } };
      const http = `http://localhost:${two}/health`;
      const app = await start({
        children: [
          plain(one, { ...common, id: 'a', ready: { port: one }, health: { port: one, ...times } }),
          plain(two, { ...common, id: 'b', ready: { http }, health: { http, ...times } }),
        ],
      });
      const [, a, , b] = pidsOf(app);
      const replaced = Promise.all([next(app, 'ready', 'a/2'), next(app, 'ready', 'b/2')]);
      for (const pid of [a, b]) process.kill(pid, 'SIGSTOP');
      await until(() => stateOf(a) === 'T' && stateOf(b) === 'T');
      await runOut(times.interval, 4);
      // The two that are well have answered, and wait for their next probe.
      await until(() => timersOf(times.interval).length === 2);
      await runOut(times.timeout, 2);
      await replaced;
      const exits = app.events.filter(({ type }) => type === 'exit');
      expect(exits.map(({ pid }) => pid)).to.have.members([a, b]);
      expect(exits[0].error).to.include({ check: 'health' });
    });

    it('do not take the old run for the new one, which gets no request until it is ready', async () => {
      const [port, file] = [freePort(), join(folder(), 'version')];
      writeFileSync(file, '1');
      const spec = plain(port, { env: { VERSION_FILE: file }, ready: { http: `http://127.0.0.1:${port}/health` } });
      const app = await start({ children: [spec] });
      const [old] = pidsOf(app);
      writeFileSync(file, 'sick');
      const { lost } = await underLoad(port, () =>
        Promise.all([
          rejection(app.upgrade({ children: [{ ...spec, startTimeout: HOUR }] }), Error, /answered with status 503/),
          lines(app, 'web', 3).then(() => runOut(HOUR)),
        ]),
      );
      expect(linesOf(app, 'web')).to.include('found sick');
      expect(lost).to.deep.equal([]);
      expect(pidsOf(app)).to.deep.equal([old]);
    });

    it('fail at once if a stranger has the port, and name it', async () => {
      const stranger = createServer().listen(0, '127.0.0.1');
      defer(() => once(stranger.close(), 'close'));
      await once(stranger, 'listening');
      const { port } = stranger.address();
      for (const ready of [{ port }, { http: `http://localhost:${port}/` }]) {
        const app = create({ children: [{ id: 'db', command: ['sleep', '100'], ready }], intensity: { max: 0 } });
        await rejection(app.start(), Error, new RegExp(`port ${port} is taken by .* \\(pid ${process.pid}\\)`));
      }
    });
  });
});
