import { expect } from 'chai';
import * as ev from 'evisor';
import { checkCron } from '../../out/watchers/cron.js';
import { printed, reported } from '../support/program.js';
import { block, errorOf, nextCall, useScratch } from '../support/scratch.js';

describe('a periodic watcher', () => {
  const scratch = useScratch();

  it('is called once at a time or a Date, at once if that is past', async () => {
    const at = ev.time() + 0.01;
    const watchers = [{ at }, { at: new Date(at * 1000 + 1) }, { at: 5 }].map((when) => ev.periodic(when, null));
    expect(watchers[0].at).to.equal(at);
    expect(await Promise.all(watchers.map(nextCall))).to.deep.equal([ev.PERIODIC, ev.PERIODIC, ev.PERIODIC]);
    expect([ev.time() >= at, watchers.some((watcher) => watcher.active)]).to.deep.equal([true, false]);
  });

  it('is called at multiples of an interval, plus an offset', async () => {
    const hourly = scratch.keep(ev.periodic({ interval: '1h', offset: 1e9 * 3600 + 60 }, null));
    expect([hourly.at % 3600, hourly.at - ev.time() <= 3600]).to.deep.equal([60, true]);
    const fast = scratch.keep(ev.periodic({ interval: 1 / 128 }, null));
    const first = fast.at;
    await nextCall(fast);
    expect([fast.at > first, fast.at % (1 / 128)]).to.deep.equal([true, 0]);
  });

  it('asks a reschedule function for each time, and is parked by Infinity until again()', async () => {
    let left = 2;
    const reschedule = (_, now) => (left-- > 0 ? now + 0.002 : Infinity);
    const watcher = scratch.keep(ev.periodic({ reschedule }, null));
    await nextCall(watcher);
    await nextCall(watcher);
    expect([watcher.active, watcher.at]).to.deep.equal([true, Infinity]);
    left = 1;
    expect(await nextCall(watcher.again())).to.equal(ev.PERIODIC);
  });

  for (const [what, bad, message] of [
    ['throws', () => expect.fail('no idea'), 'no idea'],
    ['returns a past time', (_, now) => now - 1, 'not in the past'],
    ['returns NaN', () => NaN, 'the result of reschedule'],
    ['returns nothing', () => {}, 'the result of reschedule'],
    ['stops a periodic watcher', (watcher) => watcher.stop(), 'may not start or stop'],
    ['starts a periodic watcher', () => ev.periodic({ at: 0 }, null), 'may not start or stop'],
  ]) {
    it(`stops and tells onError when its reschedule function ${what}`, () => {
      const loop = scratch.loop();
      const errors = [];
      loop.onError = (error, watcher) => errors.push([error.message.includes(message), watcher.active]);
      ev.periodic({ reschedule: bad }, null, { loop });
      let asked = 0;
      let calls = 0;
      ev.periodic({ reschedule: (watcher, now) => (asked++ ? bad(watcher, now) : now) }, () => calls++, { loop });
      loop.run();
      expect([errors.flat(), calls]).to.deep.equal([[true, false, true, false], 1]);
    });
  }

  it('follows a cron pattern in a time zone', async () => {
    const noon = scratch.keep(ev.periodic({ cron: '0 12 * * *', timezone: 'Asia/Kolkata' }, null));
    expect(noon.at % 86400).to.equal(6.5 * 3600);
    const everySecond = scratch.keep(ev.periodic({ cron: '* * * * * *' }, null));
    const first = everySecond.at;
    await nextCall(everySecond);
    expect([Date.now() >= first * 1000, everySecond.at > first]).to.deep.equal([true, true]);
  });

  it('gives a daily job one time a day where daylight saving begins and ends', () => {
    const next = checkCron('30 2 * * *', 'Europe/Berlin');
    for (const month of ['03', '10']) {
      const days = [];
      for (let time = Date.parse(`2027-${month}-26T12:00Z`) / 1000; days.length < 5;) {
        days.push(new Date((time = next(time)) * 1000).getUTCDate());
      }
      expect(days).to.deep.equal([27, 28, 29, 30, 31]);
    }
    // Also from each quarter of the hour that comes twice.
    const times = new Set();
    for (let quarter = 0; quarter < 12; quarter++)
      times.add(next(Date.parse('2027-10-31T00:00Z') / 1000 + quarter * 900));
    expect([...times].filter((time) => new Date(time * 1000).getUTCDate() === 31)).to.have.length(1);
  });

  it('gives each of several times of day once where daylight saving begins and ends', () => {
    const timesOn = (day, cron) => {
      const next = checkCron(cron, 'Europe/Berlin');
      const times = [];
      const begin = Date.parse(`${day}T00:00Z`) / 1000 - 3600;
      for (let time = next(begin); time < begin + 20 * 3600; time = next(time)) times.push(time);
      return times.map((time) => new Date(time * 1000).toISOString().slice(11, 16)).join(' ');
    };
    expect(timesOn('2027-03-28', '30 2,14 * * *')).to.equal('01:00 12:30');
    expect(timesOn('2027-10-31', '30 2,14 * * *')).to.equal('00:30 13:30');
    expect(timesOn('2027-10-31', '0,30 2-3 * * *')).to.equal('00:00 00:30 02:00 02:30');
    // One that runs every hour goes on through the hour that comes twice.
    expect(timesOn('2027-10-31', '30 * * * *')).to.include('23:30 00:30 01:30 02:30');
  });

  it('comes in the order of the times among overdue ones of every form, and ahead of timers', () => {
    const loop = scratch.loop();
    const order = [];
    const now = ev.time();
    const start = (name, when) => ev.periodic(when, (self) => order.push(name) && self.stop(), { loop });
    ev.timer(-100, 0, () => order.push('timer'), { loop });
    start('old', { at: now - 5 });
    const soon = [5, 2, 4, 1, 3, 6].map((ms) =>
      start(ms, ms % 2 ? { at: now + ms / 1000 } : { reschedule: (_, time) => Math.max(time, now + ms / 1000) }),
    );
    soon.push(start(0, { interval: 1 / 256 }));
    const names = new Map(soon.map((watcher, index) => [watcher, [5, 2, 4, 1, 3, 6, 0][index]]));
    const expected = soon.toSorted((a, b) => a.at - b.at).map((watcher) => names.get(watcher));
    block(10);
    loop.run('nowait');
    expect(order).to.deep.equal(['old', ...expected, 'timer']);
  });

  it('keeps its time when its priority changes', () => {
    const loop = scratch.loop();
    const order = [];
    const far = ev.periodic({ reschedule: (_, now) => now + 60 }, null, { loop });
    const { at } = far;
    ev.periodic({ at: 0 }, () => order.push('overdue'), { loop });
    const due = ev.periodic({ interval: 1 / 512 }, () => order.push('raised'), { loop });
    block(5);
    far.priority = due.priority = 1;
    loop.run('nowait');
    expect([far.at, order]).to.deep.equal([at, ['raised', 'overdue']]);
  });

  it('is told of clock jumps by the kernel though it started with no descriptor to spare', async () => {
    const body = async (ev) => {
      const { closeSync, openSync, readdirSync, readFileSync } = process.getBuiltinModule('node:fs');
      await ev.once(null, 0, 0);
      const hogs = [];
      try {
        for (;;) hogs.push(openSync('/dev/null'));
      } catch (error) {
        if (error.code !== 'EMFILE') throw error;
      }
      await new Promise((resolve) => ev.periodic({ at: ev.time() + 0.002 }, resolve));
      hogs.forEach((fd) => closeSync(fd));
      // The listing has its own descriptor, which is closed by now and is the lowest that was free.
      const fds = readdirSync('/proc/self/fdinfo').filter((fd) => Number(fd) !== hogs[0]);
      const info = (fd) => readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8');
      // A timerfd on the wall clock, with TFD_TIMER_CANCEL_ON_SET, that some epoll set holds.
      const listeners = fds.filter((fd) => /^clockid: 0$[^]*^settime flags: 03$/m.test(info(fd)));
      const isPolled = (fd) => fds.some((set) => new RegExp(`^tfd: +${fd} `, 'm').test(info(set)));
      console.log(JSON.stringify(listeners.map(isPolled)));
    };
    const wrapper = ['sh', '-c', 'ulimit -n 64; exec "$@"', 'sh'];
    expect(await reported(body, { wrapper })).to.deep.equal([true]);
  });

  it('refuses a schedule that makes no sense', () => {
    const refused = (when) => errorOf(() => ev.periodic(when, null)).message;
    expect(refused({ at: 1, interval: 1 })).to.match(/^when must be one of/);
    expect(refused({ intervall: 1 })).to.include('Did you mean "interval"?');
    expect(refused({ interval: 0 })).to.match(/^interval must be more than 0/);
    expect(refused({ at: new Date('never') })).to.match(/^at must be/);
    expect(refused({ cron: '61 * * * *' })).to.match(/^cron must be .*61/);
    expect(refused({ cron: '0 0 30 2 *' })).to.include('a time to come');
    expect(refused({ cron: '* * * * *', timezone: 'Mars/Olympus' })).to.match(/^timezone must be/);
  });

  it('wakes sooner after a step of the wall clock that stops short of its time', async () => {
    const body = ({ periodic, time, loop }) => {
      periodic({ at: time() + 3601 }, () => console.log('on time'));
      // Node's timer wakes libev as the kernel would at a real step, and leaves its deadlines alone.
      setTimeout(() => {
        process.env.CLOCK_STEP = 3600;
        // libev compares the clocks only if it has not done so for half a second.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 550);
        loop.run('nowait');
      }, 50);
    };
    expect(await printed(body, { env: scratch.steppedClock() })).to.deep.equal(['on time']);
  });

  it('follows steps of the wall clock, which timers ignore', async () => {
    const body = async (ev) => {
      const options = { keepalive: false };
      // The kernel knows nothing of this step, so libev finds it as it next reads the clocks.
      const step = async (days) => {
        process.env.CLOCK_STEP = days * 86400;
        await ev.once(null, 0, '600ms');
        await ev.once(null, 0, '1ms');
      };
      ev.timer('1h', 0, () => console.log('timer'), options);
      ev.periodic({ at: ev.time() + 3600 }, () => console.log('at'), { ...options, priority: 1 });
      const hour = (new Date().getUTCHours() + 12) % 24;
      const daily = ev.periodic({ cron: `0 ${hour} * * *`, timezone: 'UTC' }, () => console.log('cron'), options);
      const first = daily.at;
      await step(1);
      console.log((daily.at - first) / 86400);
      await step(0);
      console.log((daily.at - first) / 86400);
      await step(-5);
      console.log((daily.at - first) / 86400);
    };
    const lines = await printed(body, { env: scratch.steppedClock() });
    expect(lines).to.deep.equal(['at', 'cron', '1', '1', '-5']);
  });
});
