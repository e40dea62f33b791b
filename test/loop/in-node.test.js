import { AsyncLocalStorage } from 'node:async_hooks';
import { writeSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import * as ev from 'evisor';
import { printed, reported, startProgram } from '../support/program.js';
import { block, errorOf, nextCall, useScratch } from '../support/scratch.js';

describe('the default loop inside Node', () => {
  const scratch = useScratch();

  it('changes nothing in the process by being imported', async () => {
    const source = `
      import { readdirSync, readFileSync } from 'node:fs';
      const look = () => JSON.stringify([
        readFileSync('/proc/self/status', 'utf8').match(/^(Threads|SigIgn|SigCgt|SigBlk).*/gm),
        readdirSync('/proc/self/fd'), process.getActiveResourcesInfo(), process.eventNames().map(String)]);
      await import('chai');
      await new Promise(setImmediate);
      const before = look();
      await import('evisor');
      await new Promise(setImmediate);
      console.log(before + '\\n' + look());`;
    const [before, after] = await printed(() => {}, {
      wrapper: [process.execPath, '--input-type=module', '-e', source, '--'],
    });
    expect(after).to.equal(before);
  });

  it('keeps the process alive for keepalive watchers, and for no others', async () => {
    const lines = await printed((ev) => {
      ev.timer('1h', 0, () => {}, { keepalive: false });
      ev.signal('USR2', () => {}).unref();
      ev.prepare(() => {}, { keepalive: false });
      ev.timer('1h', 0, () => {}).stop();
      ev.timer('20ms', 0, () => console.log('waited'), { keepalive: false }).ref();
      new ev.IdleWatcher(() => console.log('fed')).feedEvent(ev.CUSTOM);
    });
    expect(lines).to.have.members(['fed', 'waited']);
  });

  it('makes no wake-ups while it waits, and lets eventLoopUtilization() say so', async () => {
    const { iterations, utilization } = await reported(async (ev) => {
      const options = { keepalive: false };
      ev.io(ev.pipe()[0], ev.READ, null, options);
      ev.signal('USR2', null, options);
      ev.child(0, null, options);
      ev.periodic({ at: Infinity }, null, options);
      const abandoned = [ev.timer('400ms', 0, null), ev.timer('450ms', '1h', null, options)];
      await ev.once(null, 0, '5ms');
      abandoned[0].stop();
      abandoned[1].again();
      const first = ev.loop.iteration;
      const before = performance.eventLoopUtilization();
      await ev.once(null, 0, '500ms');
      const iterations = ev.loop.iteration - first;
      console.log(JSON.stringify({ iterations, utilization: performance.eventLoopUtilization(before).utilization }));
    });
    expect(iterations).to.equal(1);
    expect(utilization).to.be.below(0.5);
  });

  it('calls prepare and check watchers in turn, around the real wait', async () => {
    const log = [];
    let blocked = 0;
    let idleBefore;
    const idleTime = () => performance.eventLoopUtilization().idle;
    scratch.keep(ev.prepare(() => log.push('p') && (idleBefore = idleTime())));
    scratch.keep(ev.check(() => log.push('c') && (blocked += idleTime() - idleBefore)));
    const start = idleTime();
    // Node's timer may be due before the loop first waits, but each of the others takes an iteration.
    await sleep(20);
    await ev.once(null, 0, '10ms');
    await ev.once(null, 0, '10ms');
    expect(log.join('')).to.match(/^(pc){2,}$/);
    expect(blocked).to.be.closeTo(idleTime() - start, 0.01);
  });

  it('wakes for watchers that a prepare watcher starts and a check watcher stops', async () => {
    const [readEnd, writeEnd] = scratch.fds(ev.pipe());
    const never = () => expect.fail('a watcher stopped in check was called');
    for (const wakeUp of [new ev.TimerWatcher('5ms', 0, never), new ev.IoWatcher(readEnd, ev.READ, never)]) {
      const prepare = ev.prepare(() => wakeUp.start());
      await new Promise((resolve) => {
        ev.check((check) => {
          if (wakeUp.pending) resolve(check.stop() && prepare.stop());
          wakeUp.stop();
        });
      });
      writeSync(writeEnd, 'x');
    }
  });

  it("runs promise continuations once the iteration's callbacks are done", async () => {
    const log = [];
    ev.timer(0, 0, () => void Promise.resolve().then(() => log.push('continuation')), { priority: 1 });
    ev.timer(0, 0, () => log.push('second'));
    await ev.once(null, 0, 0, null, { priority: -1 });
    expect(log).to.deep.equal(['second', 'continuation']);
  });

  it('delivers a whole batch of events in one call into JavaScript', async () => {
    let calls = 0;
    const seenByFirstMicrotask = new Promise((resolve) => {
      for (let i = 0; i < 5000; i++) ev.timer(0, 0, () => resolve(void calls++));
    }).then(() => calls);
    expect(await seenByFirstMicrotask).to.equal(5000);
  });

  it("lets Node's callbacks stop a timer that came due before the wait", async () => {
    const [fd] = scratch.fds(ev.pipe());
    const { port1, port2 } = new MessageChannel();
    scratch.defer(() => port1.close());
    await nextTurn();
    const late = ev.timer(0, 0, () => expect.fail('called after stop()'), { onError: (error) => errors.push(error) });
    const errors = [];
    // A new descriptor makes libev poll before Node does, and so find the timer due.
    scratch.keep(ev.io(fd, ev.READ, null));
    port2.postMessage('');
    await new Promise((resolve) => port1.once('message', () => resolve(late.stop())));
    await ev.once(null, 0, '2ms');
    expect(errors).to.deep.equal([]);
  });

  it('gives callbacks the AsyncLocalStorage context in which their watcher was made', async () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    const make = (name) => storage.run(name, () => new ev.TimerWatcher(0, 0, () => seen.push(storage.getStore())));
    const watchers = [make('a'), make('b'), make(undefined)];
    storage.run('starter', () => watchers.forEach((watcher) => watcher.start()));
    await ev.once(null, 0, '1ms');
    storage.disable();
    expect(seen).to.deep.equal(['a', 'b', undefined]);
  });

  it('gives no context to a watcher that was made before there was any', async () => {
    const lines = await printed(({ Loop, timer }) => {
      const storage = new (process.getBuiltinModule('node:async_hooks').AsyncLocalStorage)();
      const loop = new Loop();
      const look = () => console.log(storage.getStore()) ?? storage.enterWith('left by a callback');
      // Often enough for the test of whether a context is in use to be compiled.
      for (let i = 0; i < 50000; i++) timer(1, 0, null).stop();
      timer(0, 0, look, { loop });
      timer(0, 0, look, { loop });
      storage.run('maker', () => timer(0, 0, look, { loop }));
      storage.run('runner', () => loop.run());
    });
    expect(lines).to.deep.equal(['undefined', 'undefined', 'maker']);
  });

  it("moves now() on with Node's iterations", async () => {
    const before = ev.loop.now();
    block(3);
    expect(ev.loop.now()).to.equal(before);
    await sleep(3);
    expect(ev.loop.now()).to.be.above(before + 0.002);
  });

  it('can also be run by hand, and is then driven by Node again', async () => {
    let calls = 0;
    const ticker = ev.timer('1ms', '1ms', () => ++calls === 3 && ev.loop.break());
    expect([ev.loop.run(), calls]).to.deep.equal([true, 3]);
    expect(await nextCall(scratch.keep(ticker))).to.equal(ev.TIMER);
  });

  it('cannot be closed', () => {
    expect(errorOf(() => ev.loop.close()).code).to.equal('ERR_DEFAULT_LOOP');
  });

  it('says what to do when the addon cannot be loaded', async () => {
    const env = { ...process.env, EVISOR_ADDON: '/etc/passwd' };
    const { code, stderr } = await startProgram(() => {}, { env }).result;
    expect(code).to.equal(1);
    expect(stderr).to.match(/cannot load its native addon: .*ELF.*\nTo build it from source/);
  });
});
