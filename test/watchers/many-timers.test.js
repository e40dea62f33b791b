import { expect } from 'chai';
import * as ev from 'evisor';
import { linesOf, printed, startCommand } from '../support/program.js';
import { block, useScratch } from '../support/scratch.js';

const clock = () => performance.now() / 1000;

describe('timers', () => {
  const scratch = useScratch();

  it('keep their deadlines when their priorities change', () => {
    const loop = scratch.loop();
    let calls = 0;
    const timeout = ev.timer(0, 60, () => calls++, { loop }).again();
    timeout.priority = 1;
    const ticker = ev.timer(0, '1h', () => (ticker.priority = ++calls), { loop });
    for (let turn = 0; turn < 5; turn++) loop.run('nowait');
    expect([calls, timeout.remaining > 30, ticker.remaining > 3500]).to.deep.equal([1, true, true]);
  });

  it('come by priority, then by deadline, and ahead of descriptors', () => {
    const loop = scratch.loop();
    const order = [];
    const [, writeEnd] = scratch.fds(ev.pipe());
    for (const priority of [-2, 1]) {
      ev.io(writeEnd, ev.WRITE, () => order.push(`io ${priority}`), { loop, priority });
      for (const after of [-10, -20]) ev.timer(after, 0, () => order.push(`${after} ${priority}`), { loop, priority });
    }
    loop.run('nowait');
    loop.close();
    expect(order).to.deep.equal(['-20 1', '-10 1', 'io 1', '-20 -2', '-10 -2', 'io -2']);
  });

  it('of one delay come in the order of their starts, whatever was stopped before', () => {
    const loop = scratch.loop();
    const old = Array.from({ length: 5000 }, () => ev.timer('1h', 0, null, { loop, keepalive: false }));
    for (let n = 1; n < 5000; n++) old[(n * 7919) % 5000].stop();
    const order = [];
    for (let n = 0; n < 5000; n++) ev.timer('1ms', 0, () => order.push(n), { loop });
    loop.run();
    expect(order).to.deep.equal(Array.from({ length: 5000 }, (_, n) => n));
  });

  it('are neither early, lost nor out of order among thousands that are stopped and moved', async () => {
    const calls = [];
    const timers = Array.from({ length: 6000 }, (_, n) => ev.timer((n % 97) / 5000, 0, null, { data: {} }));
    timers.forEach((timer, n) => {
      const delay = ((n * 7919) % 6000) / 2e5;
      timer.callback = ({ data }) => calls.push({ ...data, called: clock() });
      timer.data.earliest = clock() + delay;
      if (n % 3 === 0) timer.stop();
      else if (n % 3 === 1) timer.set(delay);
      else timer.again(delay + 1e-9).repeat = 0;
      timer.data.latest = clock() + delay;
    });
    await ev.once(null, 0, '31ms');
    expect(calls).to.have.length(4000);
    expect(calls.filter(({ called, earliest }) => called < earliest)).to.deep.equal([]);
    expect(calls.filter(({ latest }, n) => n > 0 && latest + 1e-6 < calls[n - 1].earliest)).to.deep.equal([]);
  });

  it('cause no wake-up at deadlines that thousands have left', async () => {
    const timers = Array.from({ length: 5000 }, (_, n) => scratch.keep(ev.timer('1h', '1h', null, { data: n })));
    await ev.once(null, 0, 0);
    for (const timer of timers) timer.set(0.005 + timer.data / 1e6, '1h');
    // Has libev's timer set for the first of them, and lets none be called.
    await new Promise((resolve) => ev.prepare((self) => resolve(self.stop())));
    for (const timer of timers) timer[timer.data % 2 ? 'stop' : 'again']();
    const first = ev.loop.iteration;
    await ev.once(null, 0, '30ms');
    expect(ev.loop.iteration - first).to.equal(1);
  });

  it('count from the call, however long the thread is busy after it', () => {
    const timer = scratch.keep(ev.timer(100, 100, null)).again();
    block(20);
    expect(timer.remaining).to.be.below(99.981);
  });

  it('that are stopped at once, or keep nothing alive, let the process end', async () => {
    const lines = await printed(({ timer }) => {
      process.on('beforeExit', () => {
        console.log('ending');
        for (let n = 0; n < 100; n++) timer('1h', 0, null).stop();
        timer('1h', 0, null, { keepalive: false });
      });
    });
    expect(lines).to.deep.equal(['ending']);
  });

  for (const when of ['before', 'after']) {
    it(`go by the real clock if fake timers have replaced Node's ${when} the import`, async () => {
      const fake = 'process.hrtime.bigint = () => 5n;';
      const source = `
        ${when === 'before' ? fake : ''}
        const { once } = await import('evisor');
        ${fake}
        const began = performance.now();
        await once(null, 0, '20ms');
        console.log(performance.now() - began >= 20);`;
      const command = [process.execPath, '--input-type=module', '--eval', source];
      expect(await linesOf(startCommand(command))).to.deep.equal(['true']);
    });
  }
});
