import { expect } from 'chai';
import { reported } from '../support/program.js';

const flags = ['--expose-gc'];

describe('memory', () => {
  it('stays flat over ten rounds of a million timers', async () => {
    const sizes = await reported(
      async ({ timer, once }) => {
        const sizes = [];
        const nothing = () => {};
        for (let round = 0; round < 10; round++) {
          // Half run out by themselves, and half are stopped.
          const timers = Array.from({ length: 1e6 }, (_, i) => timer(i % 2 ? 0 : 1000, 0, nothing));
          for (let i = 0; i < timers.length; i += 2) timers[i].stop();
          timers.length = 0;
          await once(null, 0, '1ms');
          globalThis.gc();
          const { rss, heapTotal, heapUsed } = process.memoryUsage();
          sizes.push({ heap: heapUsed / 2 ** 20, native: (rss - heapTotal) / 2 ** 20 });
        }
        console.log(JSON.stringify(sizes));
      },
      { flags, timeout: 110000 },
    );
    // V8 gives pages back in its own time, so the least of several rounds is what counts.
    const least = (rounds, field) => Math.min(...rounds.map((size) => size[field]));
    expect(least(sizes.slice(7), 'heap')).to.be.below(least(sizes.slice(1, 4), 'heap') + 5);
    expect(least(sizes.slice(7), 'native')).to.be.below(least(sizes.slice(1, 4), 'native') + 100);
  }).timeout(120000);

  it('holds an active watcher without a reference, and lets go of a stopped one', async () => {
    const alive = await reported(
      async (ev) => {
        const { signal } = new AbortController();
        const refs = {
          active: new WeakRef(ev.timer('1h', 0, null, { keepalive: false })),
          stopped: new WeakRef(ev.timer('1h', 0, null, { signal }).stop()),
          expired: new WeakRef(ev.timer(0, 0, () => {}, { signal })),
          signal: new WeakRef(ev.signal('USR2', null).stop()),
          stat: new WeakRef(ev.stat('/', 0, null).stop()),
        };
        await ev.once(null, 0, '2ms');
        await new Promise(setImmediate);
        globalThis.gc();
        console.log(JSON.stringify(signal.aborted || Object.keys(refs).filter((name) => refs[name].deref())));
      },
      { flags },
    );
    expect(alive).to.deep.equal(['active']);
  });
});
