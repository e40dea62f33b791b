// timers.js evisor|node WORK COUNT: microseconds for each timer, the median of five passes after two to warm up.
import { median, microsEach, repeat, report } from '../lib/trial.js';

const [who, work] = process.argv.slice(2);
const count = Number(process.argv[4]);

const { timer } = who === 'evisor' ? await import('evisor') : {};
const { start, startRepeating, stop, again } = timer
  ? {
      start: (ms, callback) => timer(ms / 1000, 0, callback),
      startRepeating: (ms, callback) => timer(ms / 1000, ms / 1000, callback),
      stop: (watcher) => watcher.stop(),
      again: (watcher) => watcher.again(),
    }
  : {
      start: (ms, callback) => setTimeout(callback, ms),
      startRepeating: (ms, callback) => setTimeout(callback, ms),
      stop: clearTimeout,
      again: (timeout) => timeout.refresh(),
    };

const nothing = () => {};
const timers = new Array(count);
const same = () => 60_000;
// Every delay is different, and they come in no order.
const spread = (index) => 60_000 + ((index * 7919) % count);

function startAndStop(delay) {
  return microsEach(count, () => {
    for (let i = 0; i < count; i++) timers[i] = start(delay(i), nothing);
    for (let i = 0; i < count; i++) stop(timers[i]);
  });
}

const works = {
  startStop: () => startAndStop(same),
  spread: () => startAndStop(spread),
  async again() {
    for (let i = 0; i < count; i++) timers[i] = startRepeating(60_000, nothing);
    const micros = await microsEach(count * 5, () => {
      for (let pass = 0; pass < 5; pass++) for (let i = 0; i < count; i++) again(timers[i]);
    });
    timers.forEach(stop);
    return micros;
  },
  fire: () =>
    microsEach(count, async () => {
      let left = count;
      await new Promise((resolve) => {
        const callback = () => --left === 0 && resolve();
        for (let i = 0; i < count; i++) start(1, callback);
      });
    }),
};

const passes = await repeat(7, async () => {
  timers.fill(undefined);
  await new Promise(setImmediate);
  return works[work]();
});
report(median(passes.slice(2)));
