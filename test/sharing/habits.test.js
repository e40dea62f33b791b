import { expect } from 'chai';
import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { linesOf, rejection, sandbox, seen } from '../supervisor/support/helpers.js';
import { HOUR } from '../supervisor/support/timers.js';
import { freePort } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { inline, post, serving, underLoad } from './support.js';

const ANSWER = `const net = require('node:net'), fs = require('node:fs'), { once } = require('node:events');
  const server = require('node:http').createServer((_, response) => response.end('1 ' + process.pid));`;
const HAS_IPV6 = existsSync('/proc/net/if_inet6');

describe("a shared port, and servers' habits", () => {
  const { start, folder, defer } = sandbox();

  it('is free to a server that first tries it on each interface', async () => {
    const port = freePort();
    const source = `${ANSWER} (async () => {
      for (const host of [undefined, '0.0.0.0', '127.0.0.1', 'localhost', ...${JSON.stringify(HAS_IPV6 ? ['0:0::0'] : [])}]) {
        const trial = net.createServer().listen(${port}, host);
        await once(trial, 'listening');
        if (trial.address().port !== ${port}) throw new Error('it is on another port');
        await once(trial.close(), 'close');
      }
      server.listen(${port});
    })();`;
    const app = await start({ intensity: { max: 0 }, children: [inline(source, { instances: 2, settle: 0 })] });
    const before = await serving(port, 2);
    const { lost } = await underLoad(port, () => app.reloadChild('web').then(() => app.restartChild('web')));
    expect(lost).to.deep.equal([]);
    expect(await serving(port, 2)).to.not.include.members(before);
    expect(app.events.filter(({ failed }) => failed)).to.deep.equal([]);
  });

  for (const [kind, server] of Object.entries({ http: 'server', net: 'net.createServer((socket) => socket.end())' })) {
    it(`goes to another interface in a restart, but not while the old run has it, for a server of ${kind}`, async () => {
      const [port, file] = [freePort(), join(folder(), 'host')];
      writeFileSync(file, '0.0.0.0');
      // Like Express, it heeds an error only until it listens.
      const source = `${ANSWER} let isUp = false; setInterval(() => {}, 1e6);
        ${server}.on('error', (error) => { if (!isUp) throw error; })
          .listen(${port}, fs.readFileSync('${file}', 'utf8'), () => console.log('up', (isUp = true)));`;
      const app = await start({ children: [inline(source, { ready: { line: '^up' }, settle: HOUR })] });
      const listens = (host) => until(() => app.child('web').status().listen.join() === `${host}:${port}`);
      await listens('0.0.0.0');
      writeFileSync(file, '127.0.0.1');
      await rejection(app.reloadChild('web'), Error, /exited with code 1/);
      expect(linesOf(app, 'web').join()).to.include('EADDRINUSE');
      await app.restartChild('web');
      await listens('127.0.0.1');
    });
  }

  it('is open to an instance that does not listen itself', async () => {
    const port = freePort();
    const source = `${ANSWER} if (process.env.EVISOR_INSTANCE === '1') server.listen(${port});
      else net.connect(${port}).on('connect', () => console.log('open')).on('error', () => console.log('closed'));
      setInterval(() => {}, 1e6);`;
    const app = await start({ children: [inline(source, { instances: 2 })] });
    await serving(port);
    await until(() => linesOf(app, 'web/2').length === 1);
    await app.restartChild('web/2');
    await until(() => linesOf(app, 'web/2').length === 2);
    expect(linesOf(app, 'web/2')[1]).to.equal('open');
  });

  for (const kind of ['port', 'path']) {
    it(`is closed to a run that connects to its own ${kind}, until it listens`, async () => {
      const address = kind === 'port' ? freePort() : join(folder(), 'app.sock');
      const source = `${ANSWER} const address = ${JSON.stringify(address)};
        const knock = () => once(net.connect(address).on('error', () => {}).resume().end(), 'connect').then(() => 'open', () => 'closed');
        knock().then(async (before) => {
          await once(server.listen(address), 'listening');
          console.log(before, await knock());
        });`;
      const app = await start({ children: [inline(source, { settle: 0 })] });
      const said = (count) => until(() => linesOf(app, 'web').length >= count);
      await said(1).then(() => app.reloadChild('web'));
      await said(2).then(() => app.restartChild('web'));
      await said(3);
      expect(linesOf(app, 'web')).to.deep.equal(Array(3).fill('closed open'));
    });
  }

  it('stays with the old run while the new one has opened only another port, and is given up with a warning', async () => {
    const [port, extra, cwd] = [freePort(), freePort(), folder()];
    const source = `${ANSWER} const version = fs.readFileSync('version', 'utf8');
      if (version === 'first') server.listen(${port});
      else net.createServer().listen(${extra});
      if (version === 'slow') setTimeout(() => (console.log('connected'), server.listen(${port})), 300);`;
    const write = (version) => writeFileSync(join(cwd, 'version'), version);
    write('first');
    const app = await start({ children: [inline(source, { cwd, settle: 0 })] });
    await serving(port);
    write('slow');
    const { lost } = await underLoad(port, () => app.reloadChild('web'));
    expect(lost).to.deep.equal([]);
    expect(app.child('web').status().listen).to.have.length(2);

    write('first');
    await app.restartChild('web');
    write('moved');
    await app.reloadChild('web');
    expect((await seen(app, 'warning', 'web')).message).to.match(new RegExp(`^does not listen on .*:${port}, as`));
  });

  it('keeps its file, with its mode, when the script of a run that then fails removes it', async () => {
    const cwd = folder();
    writeFileSync(join(cwd, 'app.cjs'), `${ANSWER} server.listen('app.sock', () => fs.chmodSync('app.sock', 0o640))`);
    const command = `rm -f app.sock; exec "${process.execPath}" app.cjs`;
    const path = join(cwd, 'app.sock');
    const app = await start({ children: [{ id: 'web', command, cwd, sharePorts: true }] });
    const [old] = await serving(path);
    writeFileSync(join(cwd, 'app.cjs'), 'broken(');
    await rejection(app.reloadChild('web'), Error, /exited with code 1/);
    await until(() => existsSync(path));
    expect(await post(path)).to.include({ pid: old });
    expect(statSync(path).mode & 0o777).to.equal(0o640);
    await app.stop();
    expect(readdirSync(cwd)).to.deep.equal(['app.cjs']);
  });

  it("loses no request to a reload of an app's own cluster, and keeps its idle connections", async () => {
    const [port, cwd] = [freePort(), folder()];
    const source = `const cluster = require('node:cluster');
      if (cluster.isPrimary) cluster.fork(), cluster.fork();
      else require('node:http')
        .createServer({ keepAliveTimeout: 72000 }, (_, response) => setTimeout(() => response.end('1 ' + process.pid), 20))
        .listen(${port});`;
    writeFileSync(join(cwd, 'app.cjs'), source);
    const command = [process.execPath, 'app.cjs'];
    const app = await start({ children: [{ id: 'web', command, cwd, sharePorts: true, settle: 0 }] });
    const before = await serving(port, 2);
    const agent = new Agent({ keepAlive: true });
    defer(() => agent.destroy());
    await post(port, { agent });
    const { lost } = await underLoad(port, () => app.reloadChild('web').then(() => app.restartChild('web')));
    expect(lost).to.deep.equal([]);
    const { pid, reused } = await post(port, { agent });
    expect({ isNew: !before.includes(pid), reused }).to.deep.equal({ isNew: true, reused: true });
  });

  it("goes to a cluster's new worker while the last one is still busy", async () => {
    const [port, cwd] = [freePort(), folder()];
    const source = `const cluster = require('node:cluster'); ${ANSWER}
      if (cluster.isWorker) server.listen(${port});
      else {
        const first = cluster.fork();
        process.on('SIGUSR2', () => {
          first.process.kill('SIGSTOP');
          first.disconnect();
          cluster.fork().on('listening', () => console.log('replaced'));
        });
      }`;
    writeFileSync(join(cwd, 'app.cjs'), source);
    const app = await start({
      children: [{ id: 'web', command: [process.execPath, 'app.cjs'], cwd, sharePorts: true }],
    });
    const [first] = await serving(port);
    app.signalChild('web', 'USR2');
    await seen(app, 'output', 'web', { line: 'replaced' });
    expect((await post(port)).pid).to.not.equal(first);
  });

  it('says Connection: close as it retires, though the app says keep-alive', async () => {
    const port = freePort();
    const source = `require('node:http').createServer((request, response) => {
      request.resume().on('end', () => response.setHeader('Connection', 'keep-alive').end('1 ' + process.pid));
    }).listen(${port});`;
    const app = await start({ children: [inline(source, { shutdown: { timeout: 30 } })] });
    await serving(port);
    const agent = new Agent({ keepAlive: true });
    defer(() => agent.destroy());
    expect((await post(port, { agent })).headers.connection).to.equal('keep-alive');
    const half = connect(port, '127.0.0.1');
    half.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n1');
    await post(port);
    const stopped = app.stop();
    while ((await post(port, { agent })).headers.connection !== 'close');
    half.write('2');
    expect((await half.toArray()).join('')).to.match(/^HTTP\/1.1 200 .*Connection: close/s);
    await stopped;
  });
});
