import { expect } from 'chai';
import { ChildRestartedError, ChildStartError } from '../../out/supervisor/report/errors.js';
import { rejection } from './support/helpers.js';
import { virtualTree } from './support/virtual.js';

describe('messages that wait for a child', () => {
  /** What each run does, in turn: 'deaf' handles no message, and 'fail' never gets ready. Later ones serve. */
  let script;

  class Notebook {
    notes = [];

    async run(ctx) {
      const manner = script.shift();
      if (manner === 'fail') throw new Error('cannot start');
      ctx.ready();
      await (manner === 'deaf' ? ctx.stopped : ctx.mailbox.serve());
    }

    note(text) {
      this.notes.push(text);
      return [...this.notes];
    }
  }

  const book = { id: 'book', class: Notebook, ready: 'notify', mailbox: { timeout: 60 }, delay: 1 };
  const other = { id: 'other', run: (ctx) => ctx.stopped };
  const neverReady = { ...other, id: 'new', ready: 'notify', startTimeout: 5 };

  /** A tree whose child has yet to handle a cast and a call. */
  async function withBacklog(children, path, ...later) {
    script = ['deaf', ...later];
    const { tree, clock } = virtualTree({ children });
    await tree.start();
    const seat = tree.get(path);
    seat.cast('note', ['cast']);
    const answer = seat.call('note', ['call']);
    answer.catch(() => {});
    return { tree, clock, seat, answer };
  }

  for (const [path, child] of Object.entries({ book, 'shelf/book': { id: 'shelf', children: [book] } })) {
    it(`go to the next run of ${path} if an upgrade removes it, and then goes back`, async () => {
      const { tree, clock, seat, answer } = await withBacklog([other, child], path);
      const failed = rejection(tree.upgrade({ children: [other, neverReady] }, false), ChildStartError);
      await clock.advance(1);
      expect(tree.find(path)).to.equal(undefined);
      const later = seat.call('note', ['meanwhile']);
      await Promise.all([clock.advance(10), failed, answer, later]);
      expect(await later).to.eql(['cast', 'call', 'meanwhile']);
    });

    it(`are rejected once the upgrade that removes ${path} has succeeded`, async () => {
      const { tree, seat, answer } = await withBacklog([other, child], path);
      await tree.upgrade({ children: [other] }, false);
      await rejection(answer, ChildRestartedError);
      await rejection(seat.call('note', []), ChildRestartedError, /is stopped/);
    });

    it(`are rejected if the tree stops before the upgrade that removed ${path} is over`, async () => {
      const { tree, clock, answer } = await withBacklog([other, child], path);
      const failed = rejection(tree.upgrade({ children: [other, neverReady] }, false));
      await clock.advance(1);
      await Promise.all([tree.stop(false), failed, rejection(answer, ChildRestartedError)]);
    });

    it(`are rejected if another child has the place of ${path} when the upgrade goes back`, async () => {
      const { tree, clock, answer } = await withBacklog([other, child], path);
      const failed = rejection(tree.upgrade({ children: [other, neverReady] }, false), ChildStartError);
      await clock.advance(1);
      await tree.addChild({ ...other, id: child.id }, '');
      await Promise.all([clock.advance(10), failed, rejection(answer, ChildRestartedError)]);
    });
  }

  it('outlast the failed starts after restartChild(), if the supervisor tries again', async () => {
    const { tree, clock, answer } = await withBacklog([{ ...book, optional: true }], 'book', 'fail', 'fail');
    await rejection(tree.restartChild('book'), ChildStartError);
    await clock.advance(10);
    expect(await answer).to.eql(['cast', 'call']);
  });

  it('are rejected with the cause of a failed start, if it does not', async () => {
    const { tree, answer } = await withBacklog([book], 'book', 'fail');
    await rejection(tree.restartChild('book'), ChildStartError);
    expect((await rejection(answer, ChildRestartedError)).cause.message).to.equal('cannot start');
  });
});
