import { readSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import * as ev from 'evisor';
import { useScratch } from '../support/scratch.js';

describe('integrate()', () => {
  const scratch = useScratch();

  it('reports the descriptors that are ready, and calls prepare and check in turn', async () => {
    const [[quiet], [near, far]] = [scratch.fds(ev.pipe()), scratch.fds(ev.socketPair())];
    const fds = [
      { fd: quiet, events: ev.READ },
      { fd: near, events: ev.READ },
      { fd: far, events: 0 },
    ];
    let log = '';
    const ready = await new Promise((resolve) => {
      const check = (ready) => (log += 'c') && (ready.length > 0 ? resolve(ready) : writeSync(far, 'x'));
      scratch.keep(ev.integrate({ prepare: () => (log += 'p') && { fds, timeout: log === 'p' ? 0 : null }, check }));
    });
    expect(ready).to.deep.equal([{ fd: near, revents: ev.READ }]);
    expect(log).to.match(/^(pc){2,}$/);
  });

  it('wakes at the timeout, and holds run() open only as a keepalive', () => {
    const loop = scratch.loop();
    let checks = 0;
    const check = () => ++checks === 3 && (link.keepalive = false);
    const link = ev.integrate({ prepare: () => ({ timeout: '2ms' }), check }, { loop });
    const start = performance.now();
    expect([loop.run(), checks, link.active]).to.deep.equal([false, 3, true]);
    expect(performance.now() - start).to.be.at.least(6);
  });

  it('copes with a descriptor that is closed, and whose number is reused, between iterations', async () => {
    let ends = ev.pipe();
    const numbers = new Set();
    await new Promise((resolve, onError) => {
      let rounds = 0;
      const check = (ready) => {
        if (ready.length === 0) return;
        readSync(ends[0], Buffer.alloc(1));
        ends.forEach((fd) => ev.closeFd(fd));
        if (++rounds === 5) return resolve(link.stop());
        ends = ev.pipe();
        numbers.add(ends[0]);
        setTimeout(() => writeSync(ends[1], 'x'), 2);
      };
      const link = ev.integrate({ prepare: () => ({ fds: [{ fd: ends[0], events: ev.READ }] }), check }, { onError });
      writeSync(ends[1], 'x');
    });
    expect(numbers.size).to.equal(1);
  });

  it('copes with a Node callback that swaps a descriptor between prepare and check', async () => {
    let ends = ev.pipe();
    let between = false;
    const { port1, port2 } = new MessageChannel();
    const seen = new Promise((resolve) => {
      const prepare = () => {
        between = true;
        return { fds: [{ fd: ends[0], events: ev.READ }] };
      };
      const check = ([ready]) => {
        between = false;
        if (ready) resolve(ready.fd);
      };
      scratch.keep(ev.integrate({ prepare, check }));
    });
    await sleep(1);
    const wasBetween = await new Promise((resolve) => {
      port1.once('message', () => {
        ends.forEach((fd) => ev.closeFd(fd));
        ends = scratch.fds(ev.pipe());
        writeSync(ends[1], 'x');
        resolve(between);
      });
      port2.postMessage('');
    });
    port1.close();
    expect([wasBetween, await seen]).to.deep.equal([true, ends[0]]);
  });

  it('picks up work that a promise continuation gives the foreign loop', async () => {
    let work;
    scratch.keep(ev.integrate({ prepare: () => ({ timeout: work ? 0 : null }), check: () => work?.('done') }));
    await sleep(1);
    await new Promise((resolve) => new ev.IdleWatcher(resolve).feedEvent(ev.CUSTOM));
    expect(await new Promise((resolve) => (work = resolve))).to.equal('done');
  });

  const fine = () => ({ timeout: 0 });
  for (const [what, adapter, message] of [
    ['prepare throws', { prepare: () => expect.fail('broken') }, 'broken'],
    ['check throws', { prepare: fine, check: () => expect.fail('broken') }, 'broken'],
    ['check rejects', { prepare: fine, check: async () => expect.fail('broken') }, 'broken'],
    ['prepare returns nothing', { prepare: () => {} }, 'the result of prepare() must be an object'],
    ['prepare is async', { prepare: async () => ({}) }, 'given at once'],
    ['a key is misspelt', { prepare: () => ({ timout: 1 }) }, 'Did you mean "timeout"?'],
    ['the timeout is -1', { prepare: () => ({ timeout: -1 }) }, 'null for none'],
    ['the events are wrong', { prepare: () => ({ fds: [{ fd: 0, events: 4 }] }) }, 'fds[0].events in the result'],
    ['a descriptor is closed', { prepare: () => ({ fds: [{ fd: 9999, events: 1 }] }) }, 'EBADF'],
  ]) {
    it(`stops with one clear error when ${what}`, async () => {
      const errors = [];
      const link = ev.integrate({ check: () => {}, ...adapter }, { onError: (error) => errors.push(error.message) });
      while (link.active) await sleep(1);
      await sleep(2);
      expect(errors).to.have.length(1);
      expect(errors[0]).to.include(message);
    });
  }

  it('refuses an adapter without both halves', () => {
    expect(() => ev.integrate({ prepare: fine })).to.throw(TypeError, 'check must be a function');
  });
});
