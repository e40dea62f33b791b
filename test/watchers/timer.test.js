import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import * as ev from 'evisor';
import { block, nextCall, useScratch } from '../support/scratch.js';

const clock = () => performance.now() / 1000;

describe('a timer', () => {
  const scratch = useScratch();

  it("is never early, however stale the loop's time is", async () => {
    await ev.once(null, 0, 0);
    block(30);
    const lateness = Array.from({ length: 200 }, (_, i) => {
      const due = clock() + i / 10000;
      return new Promise((resolve) => ev.timer(i / 10000, 0, () => resolve(clock() - due)));
    });
    expect(Math.min(...(await Promise.all(lateness)))).to.be.at.least(0);
  });

  it('comes in the order of the deadlines, with one wake-up for each at most', async () => {
    const order = [];
    const start = ev.loop.iteration;
    const calls = [90, 30, 75, 15, 60, 45].map((ms) => {
      // The deadline lies between these two, however long the thread is held.
      const earliest = clock() + ms / 1000;
      const timer = ev.timer(`${ms}ms`, 0, null);
      const latest = clock() + ms / 1000;
      return new Promise((done) => (timer.callback = () => done(order.push({ ms, earliest, latest }))));
    });
    await Promise.all(calls);
    expect(order.filter(({ latest }, n) => n > 0 && latest < order[n - 1].earliest)).to.deep.equal([]);
    expect(ev.loop.iteration - start).to.be.at.most(6);
  });

  it('does not drift when its call comes late', async () => {
    const timer = scratch.keep(ev.timer(0, '1h', null));
    block(20);
    await nextCall(timer);
    expect(timer.remaining).to.be.within(3590, 3600 - 0.019);
  });

  it('is called at most once an iteration, however far behind it is', () => {
    const loop = scratch.loop();
    let calls = 0;
    ev.timer(0, 1e-9, () => calls++, { loop });
    for (let i = 0; i < 5; i++) loop.run('once');
    expect(calls).to.equal(5);
  });

  it('has no upper limit, and takes a negative time as overdue', async () => {
    const far = [2 ** 31, 1e300, Infinity].map((after) => scratch.keep(ev.timer(after, 0, null)));
    await nextCall(ev.timer(-5, 0, null));
    await sleep(5);
    expect(far.map((timer) => timer.active && timer.remaining > 2 ** 30)).to.deep.equal([true, true, true]);
  });

  it('keeps the others in order when its times are infinite', () => {
    const loop = scratch.loop();
    const order = [];
    ev.timer(-Infinity, Infinity, null, { loop, keepalive: false });
    for (const after of [-100, -200, -300]) ev.timer(after, 0, () => order.push(after), { loop });
    for (const after of [0.001, 0.002, 0.003]) ev.timer(after, 0, () => order.push(after), { loop });
    loop.run();
    expect(order).to.deep.equal([-300, -200, -100, 0.001, 0.002, 0.003]);
  });

  it('counts the full time at each start, and is inactive in its last callback', async () => {
    const timer = scratch.keep(ev.timer(100, 0, null));
    block(20);
    expect(timer.remaining).to.be.below(99.99);
    const before = clock();
    expect(timer.stop().remaining).to.equal(100);
    expect(timer.start().remaining).to.be.within(100 - (clock() - before) - 1e-6, 100);
    expect(await new Promise((resolve) => ev.timer(0, 0, (self) => resolve(self.active)))).to.equal(false);
  });

  it("has libev's again()", () => {
    const timer = scratch.keep(new ev.TimerWatcher(1000, 0, null));
    expect(timer.again().active).to.equal(false);
    expect(timer.start().again().active).to.equal(false);
    timer.repeat = 100;
    expect(timer.again().remaining).to.be.within(90, 100);
    timer.repeat = 500;
    expect(timer.remaining).to.be.at.most(100);
    timer.feedEvent(ev.CUSTOM);
    expect(timer.again().remaining).to.be.within(490, 500);
    expect([timer.pending, timer.after]).to.deep.equal([false, 1000]);
  });

  for (const count of [3, 300]) {
    it(`is neither early nor lost when again() pushes back ${count} at once`, async () => {
      for (const loop of [ev.loop, scratch.loop()]) {
        const timers = Array.from({ length: count }, (_, i) => ev.timer(i % 2 ? 0 : '5ms', '20ms', null, { loop }));
        const pushed = clock();
        const waits = timers.map((timer) => {
          return new Promise((resolve) => (timer.again().callback = () => resolve(timer.stop() && clock() - pushed)));
        });
        expect(timers[0].remaining + clock()).to.be.at.least(pushed + 0.02);
        if (loop !== ev.loop) loop.run();
        expect(Math.min(...(await Promise.all(waits)))).to.be.at.least(0.02);
      }
    });
  }

  it('wakes the process for a deadline that again() has brought forward', async () => {
    const timer = scratch.keep(ev.timer('1h', 0, null));
    await sleep(2);
    expect(await nextCall(timer.again('2ms'))).to.equal(ev.TIMER);
  });
});
