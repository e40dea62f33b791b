import { expect } from 'chai';
import * as ev from 'evisor';
import { printed, startProgram } from '../support/program.js';
import { block, errorOf, useScratch } from '../support/scratch.js';

describe('a private loop', () => {
  const scratch = useScratch();

  it('runs only in run(), and until no keepalive watcher is left', async () => {
    const loop = scratch.loop();
    const calls = [];
    ev.timer(0, 0, () => calls.push('first'), { loop });
    ev.timer('3ms', 0, () => calls.push('second'), { loop });
    ev.timer('1h', 0, () => calls.push('never'), { loop, keepalive: false });
    await ev.once(null, 0, '5ms');
    expect(calls).to.deep.equal([]);
    expect(loop.run()).to.equal(false);
    expect(calls).to.deep.equal(['first', 'second']);
  });

  it("waits for one event with 'once', and for none with 'nowait'", () => {
    const loop = scratch.loop();
    let calls = 0;
    ev.timer('1h', 0, null, { loop });
    expect(loop.run('nowait')).to.equal(true);
    ev.timer('2ms', 0, () => calls++, { loop });
    expect(loop.run('once')).to.equal(true);
    expect([calls, loop.iteration]).to.deep.equal([1, 2]);
  });

  for (const [how, expected] of [
    ['one', ['depth 2', 'back at depth 1', 'outer went on']],
    ['all', ['depth 2', 'back at depth 1']],
  ]) {
    it(`nests, and break('${how}') ends ${how} of the runs`, () => {
      const loop = scratch.loop();
      const log = [];
      const inner = () => {
        log.push(`depth ${loop.depth}`);
        loop.break(how);
      };
      const holder = ev.timer('1h', 0, null, { loop });
      const outer = () => {
        ev.timer(0, 0, inner, { loop });
        loop.run();
        log.push(`back at depth ${loop.depth}`);
        ev.timer(0, 0, () => log.push('outer went on') && holder.stop(), { loop });
      };
      ev.timer(0, 0, outer, { loop });
      expect(loop.run()).to.equal(how === 'all');
      expect([log, loop.depth]).to.deep.equal([expected, 0]);
    });
  }

  it('holds promise continuations until run() returns', async () => {
    const loop = scratch.loop();
    const log = [];
    ev.timer(0, 0, () => void Promise.resolve().then(() => log.push('continuation')), { loop });
    ev.timer('2ms', 0, () => log.push('later timer'), { loop });
    loop.run();
    await null;
    expect(log).to.deep.equal(['later timer', 'continuation']);
  });

  it('keeps now() at the start of the iteration until it is updated', () => {
    const loop = scratch.loop();
    const seen = [];
    const look = () => {
      seen.push(loop.now());
      block(3);
      ev.timer(1, 0, null, { loop }).stop();
      seen.push(loop.now());
      loop.updateNow();
      seen.push(loop.now(), ev.time());
    };
    ev.timer(0, 0, look, { loop });
    const before = Date.now();
    loop.run();
    expect(seen[1]).to.equal(seen[0]);
    expect(seen[2]).to.be.within(seen[0] + 0.002, seen[3]);
    expect(seen[3] * 1000).to.be.within(before, Date.now() + 1);
  });

  it('takes fed descriptor and signal events', () => {
    const loop = scratch.loop();
    const [fd] = scratch.fds(ev.pipe());
    const log = [];
    ev.io(fd, ev.READ, (_, revents) => log.push(revents), { loop });
    ev.signal('USR2', (_, revents) => log.push(revents), { loop, priority: -1 });
    loop.feedFdEvent(fd, ev.READ | ev.WRITE);
    loop.feedFdEvent(1 << 20, ev.READ);
    loop.feedSignalEvent('SIGUSR2');
    loop.feedSignalEvent('SIGHUP');
    expect(loop.pendingCount).to.equal(2);
    loop.run('nowait');
    expect([log, loop.pendingCount]).to.deep.equal([[ev.READ, ev.SIGNAL], 0]);
  });

  it('stops every kind of watcher when it is closed, even from a callback', () => {
    const loop = new ev.Loop();
    const fail = () => expect.fail('called after close()');
    const options = { loop, onError: (error) => errors.push(error) };
    const errors = [];
    const watchers = [
      ev.idle(() => loop.close(), { loop, priority: 2 }),
      ev.timer(0, 0, fail, options),
      ev.check(fail, options),
      ev.signal('USR2', fail, options),
      ev.child(0, fail, options),
      ev.stat('/', 0, fail, options),
      ev.periodic({ cron: '0 0 1 1 *' }, fail, options),
      ev.embed(scratch.loop(), fail, options),
    ];
    expect(loop.run()).to.equal(false);
    expect(watchers.filter((watcher) => watcher.active || watcher.pending)).to.deep.equal([]);
    expect([errors, loop.closed]).to.deep.equal([[], true]);
    for (const call of [() => loop.run(), () => watchers[1].start(), () => watchers[1].feedEvent(1)]) {
      expect(errorOf(call).code).to.equal('ERR_LOOP_CLOSED');
    }
  });

  it('takes its backend from the option, or else from LIBEV_FLAGS', () => {
    scratch.defer(() => delete process.env.LIBEV_FLAGS);
    expect(scratch.loop().backend).to.equal('epoll');
    process.env.LIBEV_FLAGS = '1';
    expect([scratch.loop().backend, scratch.loop({ backend: 'poll' }).backend]).to.deep.equal(['select', 'poll']);
    process.env.LIBEV_FLAGS = '8';
    expect(() => new ev.Loop()).to.throw(RangeError, 'LIBEV_FLAGS');
    expect(() => new ev.Loop({ backend: 'epol' })).to.throw(RangeError, 'Did you mean "epoll"?');
  });
});

describe('an error in a callback', () => {
  const scratch = useScratch();

  it("goes to the watcher's onError, or else the loop's, and the others are still called", async () => {
    const loop = scratch.loop();
    const log = [];
    loop.onError = (error, watcher) => log.push(`loop: ${error.message} from ${watcher.data}`);
    const onError = (error) => log.push(`own: ${error.message}`);
    ev.timer(0, 0, () => expect.fail('a'), { loop, priority: 2, data: 'first' });
    ev.timer(0, 0, () => expect.fail('b'), { loop, priority: 1, onError });
    ev.timer(0, 0, async () => expect.fail('c'), { loop, data: 'third' });
    loop.run();
    await null;
    expect(log).to.deep.equal(['loop: a from first', 'own: b', 'loop: c from third']);
  });

  it('is what runaway recursion through invoke() or run() ends in', () => {
    const loop = scratch.loop();
    const errors = [];
    loop.onError = (error) => errors.push(error.message);
    new ev.IdleWatcher((watcher) => watcher.invoke(), { loop }).invoke();
    ev.idle((watcher) => (errors.length === 1 ? loop.run('nowait') : watcher.stop()), { loop });
    loop.run();
    expect(errors).to.deep.equal(['invoke()', 'run()'].map((name) => `${name} must not be nested more than 200 deep`));
  });

  it('is printed with its stack by default, and the process goes on', async () => {
    const { code, stdout, stderr } = await startProgram(({ timer }) => {
      timer(0, 0, () => JSON.parse('{'));
      timer('2ms', 0, () => console.log('went on'));
    }).result;
    expect([code, stdout]).to.deep.equal([0, 'went on\n']);
    expect(stderr).to.match(/SyntaxError.*\n +at /);
  });

  for (const blocking of [false, true]) {
    it(`is uncaught if onError throws, after the other callbacks, ${blocking ? 'in run()' : 'under Node'}`, async () => {
      const body = ({ loop, timer }, blocking) => {
        process.on('uncaughtException', (error) => console.log('uncaught', error.message));
        loop.onError = () => {
          throw new Error('from onError');
        };
        timer(0, 0, () => JSON.parse('{'), { priority: 1 });
        timer(0, 0, () => console.log('other') ?? timer(0, 0, () => console.log('next iteration')));
        if (blocking) loop.run();
      };
      expect(await printed(body, { input: blocking })).to.deep.equal([
        'other',
        'uncaught from onError',
        'next iteration',
      ]);
    });
  }
});
