import { getEventListeners } from 'node:events';
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import * as ev from 'evisor';
import { errorOf, useScratch } from '../support/scratch.js';

describe('every kind of watcher', () => {
  const scratch = useScratch();
  const kinds = {
    io: [ev.IoWatcher, () => [scratch.fds(ev.pipe())[0], ev.READ]],
    timer: [ev.TimerWatcher, () => ['1h', 0]],
    periodic: [ev.PeriodicWatcher, () => [{ reschedule: () => Infinity }]],
    signal: [ev.SignalWatcher, () => ['usr2']],
    child: [ev.ChildWatcher, () => [0]],
    stat: [ev.StatWatcher, () => [scratch.folder(), 0]],
    idle: [ev.IdleWatcher, () => []],
    prepare: [ev.PrepareWatcher, () => []],
    check: [ev.CheckWatcher, () => []],
    fork: [ev.ForkWatcher, () => []],
    embed: [ev.EmbedWatcher, () => [scratch.loop()]],
  };

  for (const [name, [Class, leading]] of Object.entries(kinds)) {
    it(`${name} has the common life cycle`, () => {
      const args = leading();
      const loop = scratch.loop();
      const calls = [];
      const watcher = new Class(...args, (...call) => calls.push(call), { loop, data: 'mine' });
      const state = () => [watcher.active, watcher.pending];
      expect(watcher).to.be.instanceOf(ev.Watcher).and.include({ loop, data: 'mine', priority: 0, keepalive: true });
      expect(state()).to.deep.equal([false, false]);

      watcher.start().feedEvent(ev.CUSTOM);
      watcher.start().feedEvent(ev.READ);
      expect(state()).to.deep.equal([true, true]);
      expect([watcher.clearPending(), watcher.clearPending()]).to.deep.equal([ev.CUSTOM | ev.READ, 0]);

      for (const restart of [() => watcher.set(...args), () => (watcher.priority = 7)]) {
        watcher.feedEvent(ev.CUSTOM);
        restart();
        expect(state()).to.deep.equal([true, false]);
      }
      expect(watcher.priority).to.equal(ev.MAXPRI);

      watcher.feedEvent(ev.CUSTOM);
      watcher[Symbol.dispose]();
      expect(state()).to.deep.equal([false, false]);
      watcher.invoke(ev.ERROR);
      watcher.feedEvent(ev.CUSTOM);
      expect(loop.run()).to.equal(false);
      expect(calls.map(([self, revents]) => self === watcher && revents)).to.deep.equal([ev.ERROR, ev.CUSTOM]);

      const started = ev[name](...args, null, { loop });
      expect([started.constructor, loop.run('nowait')]).to.deep.equal([Class, true]);
      expect([started.unref().active, loop.run('nowait')]).to.deep.equal([true, false]);
    });
  }

  it("has libev's constants", () => {
    expect(ev).to.include({ READ: 1, WRITE: 2, TIMER: 0x100, TIMEOUT: 0x100, PERIODIC: 0x200, SIGNAL: 0x400 });
    expect(ev).to.include({ CHILD: 0x800, STAT: 0x1000, IDLE: 0x2000, PREPARE: 0x4000, CHECK: 0x8000 });
    expect(ev).to.include({
      EMBED: 0x10000,
      FORK: 0x20000,
      CUSTOM: 0x1000000,
      ERROR: -(2 ** 31),
      MINPRI: -2,
      MAXPRI: 2,
    });
  });

  it('suggests the nearest name for an unknown option', () => {
    expect(() => ev.idle(null, { keepAlive: false })).to.throw(TypeError, 'Did you mean "keepalive"?');
    expect(() => ev.child(0, null, { trce: true })).to.throw(TypeError, 'Did you mean "trace"?');
    expect(() => ev.idle(null, { signal: 'SIGTERM' })).to.throw(TypeError, 'signal must be an AbortSignal');
  });

  it('is stopped for good by its signal, even when it has run out and is pending', () => {
    const loop = scratch.loop();
    const controller = new AbortController();
    const options = { loop, signal: controller.signal };
    let calls = 0;
    const many = Array.from({ length: 20 }, (_, i) => ev.timer(i % 2, 0, () => calls++, options));
    expect(getEventListeners(controller.signal, 'abort')).to.have.length(1);
    ev.timer(0, 0, () => controller.abort(), { loop, priority: 1 });
    loop.run();
    expect([calls, many[0].start().active, many[1].again(1).active]).to.deep.equal([0, false, false]);
    expect(getEventListeners(controller.signal, 'abort')).to.have.length(0);
  });

  it('is called after the check watchers of its priority, whatever its kind', () => {
    const loop = scratch.loop();
    const log = [];
    ev.signal('USR2', () => log.push('signal'), { loop });
    ev.check(() => log.push('check'), { loop });
    ev.idle(() => log.push('idle'), { loop });
    process.kill(process.pid, 'SIGUSR2');
    while (!log.includes('signal')) {
      log.length = 0;
      loop.run('once');
    }
    expect(log).to.deep.equal(['check', 'signal']);
  });
});

describe('for await', () => {
  const scratch = useScratch();

  it('gives each call until the watcher ends, and stops it at a break', async () => {
    const seen = [];
    for await (const revents of ev.timer(0, 0, null)) seen.push(revents);
    const ticker = ev.timer(0, '1ms', null);
    for await (const revents of ticker) if (seen.push(revents) === 3) break;
    expect([seen, ticker.active]).to.deep.equal([[ev.TIMER, ev.TIMER, ev.TIMER], false]);
  });

  it('ORs the events that come while the body runs, and ends when the watcher is stopped', async () => {
    const watcher = ev.timer(0, '1h', null);
    const seen = [];
    for await (const revents of watcher) {
      if (seen.push(revents) === 2) ev.timer(0, 0, () => watcher.stop());
      else {
        for (const event of [ev.CUSTOM, ev.READ]) {
          watcher.feedEvent(event);
          await ev.once(null, 0, 0);
        }
      }
    }
    expect(seen).to.deep.equal([ev.TIMER, ev.CUSTOM | ev.READ]);
  });

  it('keeps an event that came before the loop began', async () => {
    const watcher = ev.timer(0, 0, null);
    await ev.once(null, 0, '1ms');
    const seen = [];
    for await (const revents of watcher) seen.push(revents);
    expect(seen).to.deep.equal([ev.TIMER]);
  });

  it('pauses io and idle watchers while the body runs', async () => {
    const [readEnd, writeEnd] = scratch.fds(ev.pipe());
    writeSync(writeEnd, 'x');
    for (const make of [(callback) => ev.io(readEnd, ev.READ, callback), ev.idle]) {
      let calls = 0;
      let rounds = 0;
      const watcher = make(() => calls++);
      for await (const revents of watcher) {
        watcher.priority = 1;
        await sleep(5);
        expect([calls, watcher.active, revents > 0]).to.deep.equal([++rounds, true, true]);
        if (rounds === 3) break;
      }
    }
  });

  it('gives ERROR when the body has closed the descriptor', async () => {
    const [readEnd, writeEnd] = ev.pipe();
    scratch.fds([readEnd]);
    const seen = [];
    for await (const revents of ev.io(writeEnd, ev.WRITE, null)) if (seen.push(revents) === 1) ev.closeFd(writeEnd);
    expect(seen).to.deep.equal([ev.WRITE, ev.ERROR | ev.READ | ev.WRITE]);
  });

  it('refuses a second reader', async () => {
    const watcher = ev.timer(0, 0, null);
    const [first, second] = await Promise.allSettled([0, 1].map(() => watcher[Symbol.asyncIterator]().next()));
    expect([first.value.value, second.reason.code]).to.deep.equal([ev.TIMER, 'ERR_WATCHER_BUSY']);
  });
});

describe('once()', () => {
  const scratch = useScratch();

  it('gives whichever comes first, to a promise or a callback, and leaves no watcher', async () => {
    const [readEnd, writeEnd] = scratch.fds(ev.pipe());
    expect(await ev.once(readEnd, ev.READ, '1ms')).to.equal(ev.TIMEOUT);
    expect(await ev.once(writeEnd, ev.WRITE, '1h')).to.equal(ev.WRITE);
    expect(await ev.once(writeEnd, ev.WRITE, 0)).to.equal(ev.WRITE | ev.TIMEOUT);
    ev.once(null, 0, '2ms', () => writeSync(writeEnd, 'x'));
    expect(await new Promise((resolve) => ev.once(readEnd, ev.READ, -1, resolve))).to.equal(ev.READ);
  });

  it('rejects with the reason of its signal', async () => {
    const controller = new AbortController();
    const wait = () => ev.once(null, 0, '1h', null, { signal: controller.signal }).catch((reason) => reason);
    const early = wait();
    controller.abort('enough');
    expect([await early, await wait()]).to.deep.equal(['enough', 'enough']);
  });

  it('throws at the call when there is nothing to wait for', () => {
    expect(() => ev.once(null, 0, -1)).to.throw(TypeError, 'for ever');
    expect(errorOf(() => ev.once(9999, ev.READ, 1)).code).to.equal('EBADF');
  });
});
