import { readSync, writeSync } from 'node:fs';
import { expect } from 'chai';
import * as ev from 'evisor';
import { nextCall, useScratch } from '../support/scratch.js';

describe('an embed watcher', () => {
  const scratch = useScratch();

  it("serves the inner loop's descriptors, timers, signals and fed events, and sleeps in between", async () => {
    const loop = scratch.loop();
    ev.embed(loop);
    await ev.once(null, 0, '1ms');
    const [readEnd, writeEnd] = scratch.fds(ev.pipe());
    const reader = ev.io(readEnd, ev.READ, null, { loop });
    ev.once(null, 0, '2ms', () => writeSync(writeEnd, 'x'));
    expect(await nextCall(reader)).to.equal(ev.READ);
    readSync(readEnd, Buffer.alloc(1));
    expect(await ev.once(null, 0, '2ms', null, { loop })).to.equal(ev.TIMER);
    const signal = ev.signal('USR2', null, { loop });
    process.kill(process.pid, 'SIGUSR2');
    expect(await nextCall(signal)).to.equal(ev.SIGNAL);
    reader.feedEvent(ev.CUSTOM);
    expect(await nextCall(reader)).to.equal(ev.CUSTOM);

    const before = [ev.loop.iteration, loop.iteration];
    await ev.once(null, 0, '50ms');
    expect([ev.loop.iteration - before[0], loop.iteration - before[1]]).to.deep.equal([1, 0]);
  });

  it('with a callback, leaves the sweep to it', async () => {
    const loop = scratch.loop();
    let calls = 0;
    ev.io(scratch.fds(ev.pipe())[1], ev.WRITE, (watcher) => calls++ + watcher.stop(), { loop });
    const watcher = ev.embed(loop, null);
    expect([await nextCall(watcher), await nextCall(watcher), calls]).to.deep.equal([ev.EMBED, ev.EMBED, 0]);
    watcher.sweep();
    expect(calls).to.equal(1);
  });

  it('works inside run(), two deep, and stops when the inner loop is closed', () => {
    const [outer, middle, inner] = [scratch.loop({ backend: 'poll' }), scratch.loop(), scratch.loop()];
    const link = ev.embed(middle, undefined, { loop: outer });
    ev.embed(inner, undefined, { loop: middle });
    ev.timer('2ms', 0, () => ev.timer('2ms', 0, () => middle.close(), { loop: inner }), { loop: inner });
    expect([outer.run(), link.active]).to.deep.equal([false, false]);
  });

  it("follows the inner loop's new epoll descriptor after a rebuild", async () => {
    const loop = scratch.loop();
    ev.embed(loop);
    const [readEnd, writeEnd] = ev.pipe();
    scratch.fds([writeEnd]);
    scratch.keep(ev.spawn('sleep', ['100'], { fds: [readEnd] }));
    const stale = ev.io(readEnd, ev.READ, null, { loop });
    await ev.once(null, 0, '1ms');
    stale.stop();
    ev.closeFd(readEnd);
    writeSync(writeEnd, 'x');
    await ev.once(null, 0, '5ms');
    const before = loop.iteration;
    await ev.once(null, 0, '20ms', null, { loop });
    expect(loop.iteration - before).to.be.at.most(2);
  });

  it('serves signals as deep as the kernel lets loops nest', async () => {
    let loop = ev.loop;
    for (let depth = 0; depth < 3; depth++) loop = ev.embed(scratch.loop(), undefined, { loop }).inner;
    const watcher = ev.signal('USR2', null, { loop });
    await ev.once(null, 0, '1ms');
    process.kill(process.pid, 'SIGUSR2');
    expect(await nextCall(watcher)).to.equal(ev.SIGNAL);
  });

  it('refuses a loop that cannot be embedded', () => {
    const [a, b] = [scratch.loop(), scratch.loop()];
    ev.embed(b, undefined, { loop: a });
    expect(() => ev.embed(ev.loop, undefined, { loop: a })).to.throw(RangeError, 'private loop');
    expect(() => ev.embed(scratch.loop({ backend: 'select' }))).to.throw(RangeError, "'epoll' backend");
    for (const loop of [a, b]) expect(() => ev.embed(a, undefined, { loop })).to.throw(RangeError, 'own loop');
  });

  it('reports loops that nest more deeply than the kernel allows', async () => {
    const error = await new Promise((onError) => {
      let loop = ev.loop;
      for (let depth = 0; depth < 7; depth++) loop = ev.embed(scratch.loop(), undefined, { loop, onError }).inner;
    });
    expect(error.message).to.include('more deeply');
  });
});
