import { expect } from 'chai';
import { Puppets, rejection } from './support/helpers.js';
import { virtualTree } from './support/virtual.js';

describe('Supervision in virtual time', () => {
  const failing = { id: 'a', run: async () => Promise.reject(new Error('no')) };
  const delaysOf = (events) => events.filter(({ type }) => type === 'restart').map(({ delay }) => +delay.toFixed(6));
  let puppets;
  beforeEach(() => (puppets = new Puppets()));

  async function started(spec) {
    const world = virtualTree(spec);
    await world.tree.start();
    puppets.take();
    return world;
  }

  it('retries a child that fails at once for about half a minute, by default', async () => {
    const { tree, clock, events } = await started({ children: [failing] });
    await clock.advance(100);
    expect(delaysOf(events)).to.deep.equal([0, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4, 10, 10]);
    expect(events.find(({ type }) => type === 'giveUp').time).to.be.closeTo(32.7, 1e-6);
    const error = await rejection(tree.ended, Error, /^a: needed more than 10 restarts in 1m; the last failure: no$/);
    expect(error).to.include({ name: 'RestartLimitError', path: 'a', max: 10, period: 60 });
    expect(error.cause.message).to.equal('no');
  });

  for (const [delay, delays] of [
    ['2s', [2, 2, 2, 2]],
    [0, [0, 0, 0, 0]],
    [{ initial: 1, factor: 3, max: '20s' }, [1, 3, 9, 20]],
    [{ initial: '30s' }, [30, 30, 30, 30]],
    [{ max: '150ms' }, [0, 0.1, 0.15, 0.15]],
  ]) {
    it(`waits ${delays.join(', ')} for a delay of ${JSON.stringify(delay)}`, async () => {
      const { clock, events } = await started({
        intensity: { max: 4, period: '1h' },
        children: [{ ...failing, delay }],
      });
      await clock.advance(1000);
      expect(delaysOf(events)).to.deep.equal(delays);
    });
  }

  it('spreads delays by the jitter, within the maximum, however long the streak', async () => {
    const delay = { initial: 1, factor: 1000, max: 2, jitter: 0.5 };
    const { clock, events } = await started({ intensity: false, children: [{ ...failing, delay }] });
    await clock.advance(300);
    const [first, ...later] = delaysOf(events);
    expect(first).to.be.within(0.5, 1.5);
    for (const each of later) expect(each).to.be.within(1, 2);
    expect(new Set(later).size).to.be.above(100);
  });

  it('restarts at once again after a run that lasted', async () => {
    const { clock, events } = await started({ children: [puppets.spec('a')] });
    for (const lasts of [1, 1, 1, 11, 1]) {
      await clock.advance(lasts);
      puppets.runs.get('a').crash();
    }
    await clock.advance(1);
    expect(delaysOf(events)).to.deep.equal([0, 0.1, 0.2, 0, 0.1]);
  });

  it('counts only the restarts within the period', async () => {
    const { tree, clock } = await started({
      intensity: { max: 2, period: 10 },
      children: [{ ...failing, delay: 5.1 }],
    });
    await clock.advance(500);
    expect(tree.status().state).to.equal('running');
    expect(tree.status().children[0].restarts).to.equal(98);
  });

  it("stops the clock of a child's own limit while the child waits", async () => {
    const child = { ...failing, delay: '1h', limit: { max: 2, period: 1 } };
    const { tree, clock } = await started({ intensity: false, children: [child] });
    await clock.advance(3 * 3600);
    await rejection(tree.ended, Error, /more than 2 restarts in 1s/);
  });

  it("lets running time drain a child's own limit", async () => {
    const { tree, clock } = await started({ children: [puppets.spec('a', { limit: { max: 1, period: 20 } })] });
    for (const lasts of [21, 21, 21, 21]) {
      await clock.advance(lasts);
      puppets.runs.get('a').crash();
    }
    await clock.advance(1);
    expect(tree.status().children[0].restarts).to.equal(4);
  });

  it('begins a delay only when the group has stopped', async () => {
    const children = [puppets.spec('a', { delay: 2 }), puppets.spec('b', { stubborn: true })];
    const { clock, events } = await started({ strategy: 'one_for_all', children });
    puppets.runs.get('a').crash();
    await clock.advance(10);
    const times = events.slice(4).map(({ type, path, time }) => `${time} ${type} ${path}`);
    expect(times.filter((line) => /kill|\bstart/.test(line))).to.deep.equal(['5 kill b', '7 start a', '7 start b']);
  });

  it('widens a pending group, and keeps each delay', async () => {
    const children = ['a', 'b', 'c', 'd'].map((id) => puppets.spec(id, { delay: id === 'c' ? 60 : 1 }));
    const { clock } = await started({ strategy: 'rest_for_one', children });
    puppets.runs.get('c').crash();
    await clock.advance(10);
    puppets.runs.get('a').crash();
    await clock.advance(10);
    expect(puppets.take()).to.deep.equal(['stop d', 'stop b', 'start a', 'start b']);
    await clock.advance(41);
    expect(puppets.take()).to.deep.equal(['start c', 'start d']);
  });

  it('fails a start after 60 s, but waits for a step for ever', async () => {
    const children = [puppets.spec('step', { ready: 'exit' }), puppets.spec('slow', { manual: true })];
    const { tree, clock } = virtualTree({ children });
    const failure = rejection(tree.start(), Error, /^slow: failed to start: it was not ready within 1m, waiting for/);
    await clock.advance(1e6);
    puppets.runs.get('step').finish();
    await clock.advance(59);
    expect(puppets.running).to.deep.equal(['slow']);
    await clock.advance(2);
    expect((await failure).cause).to.include({ name: 'UnresponsiveError', check: 'startTimeout' });
    expect(clock.alarms).to.have.length(0);
  });

  it("forces a supervisor's children when its own shutdown timeout passes", async () => {
    const children = ['a', 'b'].map((id) => puppets.spec(id, { stubborn: true, shutdown: { timeout: Infinity } }));
    const { tree, clock, events } = await started({ children: [{ id: 's', children, shutdown: { timeout: 30 } }] });
    const stopped = tree.stop(false);
    await clock.advance(31);
    await stopped;
    const kills = events.filter(({ type }) => type === 'kill').map(({ path, time }) => `${time} ${path}`);
    expect(kills).to.deep.equal(['30 s', '30 s/b', '30 s/a']);
  });
});
