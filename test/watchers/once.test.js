import { getEventListeners } from 'node:events';
import { expect } from 'chai';
import * as ev from 'evisor';
import { errorOf, useScratch } from '../support/scratch.js';

const failureOf = (promise) => promise.then(expect.fail, (error) => error);

describe('once() as a promise', () => {
  const scratch = useScratch();

  it('takes undefined for the descriptor or the timeout', async () => {
    const [, writeEnd] = scratch.fds(ev.pipe());
    expect(await ev.once(undefined, 0, 0)).to.equal(ev.TIMER);
    expect(await ev.once(writeEnd, ev.WRITE)).to.equal(ev.WRITE);
    expect(errorOf(() => ev.once(undefined, 0)).message).to.include('would wait for ever');
  });

  it('takes its options in the place of the callback', async () => {
    const controller = new AbortController();
    const waiting = ev.once(null, 0, '1h', { signal: controller.signal });
    controller.abort('enough');
    expect(await failureOf(waiting)).to.equal('enough');
    expect(errorOf(() => ev.once(null, 0, 0, { singal: null })).message).to.include('Did you mean "signal"?');
    expect(errorOf(() => ev.once(null, 0, 0, {}, {})).message).to.match(/^callback must be a function or null/);
  });

  it('rejects when its loop is closed, even with its event pending, and lets go of its signal', async () => {
    const loop = scratch.loop();
    const { signal } = new AbortController();
    const [readEnd] = scratch.fds(ev.pipe());
    const served = ev.once(null, 0, 0, { loop, priority: 2 });
    ev.timer(0, 0, () => loop.close(), { loop, priority: 1 });
    const cut = [ev.once(readEnd, ev.READ, null, { loop, signal }), ev.once(null, 0, 0, null, { loop })];
    loop.run();
    const errors = await Promise.all(cut.map(failureOf));
    expect(errors.map(({ code }) => code)).to.deep.equal(['ERR_LOOP_CLOSED', 'ERR_LOOP_CLOSED']);
    expect([await served, getEventListeners(signal, 'abort')]).to.deep.equal([ev.TIMER, []]);
  });
});
