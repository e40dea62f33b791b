import { expect } from 'chai';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { linesOf, next, rejection, sandbox, seen } from '../supervisor/support/helpers.js';
import { freePort } from '../support/scratch.js';
import { fixture, inline, pidsOf, plain, post, serving, underLoad } from './support.js';

describe('a run that shares its ports', () => {
  const { start, folder, defer } = sandbox();

  it('loses no request to a reload, a bad one, an upgrade or a restart', async () => {
    const [port, file] = [freePort(), join(folder(), 'version')];
    const spec = plain(port, { instances: 2, settle: 0, env: { VERSION_FILE: file } });
    writeFileSync(file, '1');
    const app = await start({ children: [spec] });
    await serving(port, 2);
    const versions = [];
    const { lost } = await underLoad(port, async () => {
      for (const [version, change] of [
        ['2', () => app.reloadChild('web')],
        ['broken', () => rejection(app.reloadChild('web'), Error, /exited with code 1/)],
        ['3', () => app.upgrade({ children: [{ ...spec, env: { ...spec.env, NEW: 1 } }] })],
        ['4', () => app.restartChild('web')],
      ]) {
        writeFileSync(file, version);
        await change();
        versions.push((await post(port)).version);
      }
    });
    expect(lost).to.deep.equal([]);
    expect(versions).to.deep.equal(['2', '2', '3', '4']);
  });

  it('answers what it has with Connection: close, and passes its idle connections on', async () => {
    const port = freePort();
    const app = await start({ children: [plain(port, { settle: 0, shutdown: { timeout: 30 } })] });
    const [old] = await serving(port);
    const [idle, busy] = [new Agent({ keepAlive: true }), new Agent({ keepAlive: true })];
    defer(() => [idle, busy].forEach((agent) => agent.destroy()));
    await post(port, { agent: idle });
    const silent = connect(port, '127.0.0.1');
    const half = connect(port, '127.0.0.1');
    half.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n1');
    const slow = post(port, { agent: busy, path: '/slow?ms=300' });
    await seen(app, 'output', 'web', { line: '/slow from 127.0.0.1' });

    const reloaded = app.reloadChild('web');
    await next(app, 'stop', 'web');
    // Whether it has moved or been closed, an answer from the new run shows that the drain has begun.
    while ((await post(port, { agent: idle })).pid === old);
    half.write('2');
    expect((await half.toArray()).join('')).to.match(new RegExp(`Connection: close.*1 ${old}$`, 's'));
    expect(await slow).to.include({ pid: old });
    await reloaded;
    silent.write('GET / HTTP/1.0\r\n\r\n');
    expect((await silent.toArray()).join('')).to.match(new RegExp(` ${pidsOf(app)[0]}$`));
    expect(app.events.filter(({ type }) => type === 'kill')).to.deep.equal([]);
  });

  it('keeps a connection that is idle through a reload', async () => {
    const port = freePort();
    const app = await start({ children: [plain(port, { settle: 0 })] });
    await serving(port);
    const agent = new Agent({ keepAlive: true });
    defer(() => agent.destroy());
    await post(port, { agent });
    await app.reloadChild('web');
    expect(await post(port, { agent })).to.include({ reused: true, pid: pidsOf(app)[0] });
  });

  it('has kept connections spread out again when an instance comes back', async () => {
    const port = freePort();
    // With this interval, it is found ready only well after it has begun to listen.
    const app = await start({ children: [plain(port, { instances: 2, ready: { port, interval: 0.6 } })] });
    await app.stopChild('web/2');
    const agents = Array.from({ length: 20 }, () => new Agent({ keepAlive: true }));
    defer(() => agents.forEach((agent) => agent.destroy()));
    const round = () => Promise.all(agents.map((agent) => post(port, { agent })));
    await round();
    await app.startChild('web/2');
    let answers;
    do answers = await round();
    while (answers.filter(({ pid }) => pid === app.child('web/2').pid).length < 7);
    expect(answers.filter(({ reused }) => reused)).to.have.length(20);
  });

  it('refuses new clients in a stop, and answers those that it has', async () => {
    const port = freePort();
    const app = await start({ children: [plain(port, { instances: 1, shutdown: { timeout: 30 } })] });
    await serving(port);
    const half = connect(port, '127.0.0.1');
    half.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n1');
    const agent = new Agent({ keepAlive: true });
    await post(port, { agent });

    const stopped = app.stop();
    await seen(app, 'stop', 'web/1');
    expect((await rejection(post(port))).code).to.equal('ECONNREFUSED');
    while ((await post(port, { agent })).headers.connection !== 'close');
    half.write('2');
    expect((await half.toArray()).join('')).to.match(/^HTTP\/1.1 200 .*Connection: close/s);
    await stopped;
  });

  it("leaves no silent connection for the app's own close() to wait for", async () => {
    const port = freePort();
    const source = `const server = require('node:http').createServer((_, response) => response.end()).listen(${port});
      process.on('SIGTERM', () => server.close());`;
    const app = await start({ children: [inline(source, { shutdown: { timeout: 1000 } })] });
    await serving(port);
    const silent = connect(port, '127.0.0.1').toArray();
    await post(port);
    await app.stop();
    expect(await silent).to.deep.equal([]);
  });

  for (const [type, timeout] of [
    ['text/event-stream', 1000],
    ['application/x-ndjson', 5],
  ]) {
    it(`leaves its handler time, with a stream of ${type} open`, async () => {
      const port = freePort();
      const source = `require(${JSON.stringify(fixture('plain.cjs'))});
        process.on('SIGTERM', () => setTimeout(() => (console.log('saved'), process.exit()), 50));`;
      const app = await start({ children: [inline(source, { env: { PORT: port }, shutdown: { timeout } })] });
      await serving(port);
      const [stream] = await once(get(`http://127.0.0.1:${port}/stream?type=${type}`, { agent: false }), 'response');
      const ended = once(stream.resume(), 'error');
      await app.stop();
      await ended;
      expect(linesOf(app, 'web')).to.include('saved');
      expect(await seen(app, 'exit', 'web')).to.include({ code: 0, failed: false });
    });
  }

  it('is not ready in a reload until it listens', async () => {
    const [port, file] = [freePort(), join(folder(), 'version')];
    writeFileSync(file, '1');
    const app = await start({ children: [plain(port, { env: { VERSION_FILE: file }, startTimeout: 0.3 })] });
    const [old] = await serving(port);
    writeFileSync(file, 'silent');
    await rejection(app.reloadChild('web'), Error, new RegExp(`waiting for it to listen on 127.0.0.1:${port}`));
    expect(await post(port)).to.include({ pid: old });
  });
});
