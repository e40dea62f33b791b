// timers.js evisor|node WORK COUNT: microseconds for each timer, over two million timers after a pass to warm up.
// It is a mean, since garbage collection falls in some passes and not in others.
import { microsEach, repeat, report } from '../lib/trial.js';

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
// Each of these is a permutation, since the factors are primes.
const shuffled = (index, pass = 0) => (index * [7919, 104729, 15013, 49999, 3571][pass]) % count;
const spread = (index) => 60_000 + shuffled(index);
// Whatever either side has put off until the loop's next iteration is counted too.
const turn = () => new Promise(setImmediate);

function startAndStop(delay) {
  return microsEach(count, async () => {
    for (let i = 0; i < count; i++) timers[i] = start(delay(i), nothing);
    await turn();
    for (let i = 0; i < count; i++) stop(timers[i]);
    await turn();
  });
}

async function pushBack(order) {
  for (let i = 0; i < count; i++) timers[i] = startRepeating(60_000, nothing);
  const micros = await microsEach(count * 5, async () => {
    for (let pass = 0; pass < 5; pass++) {
      for (let i = 0; i < count; i++) again(timers[order(i, pass)]);
      await turn();
    }
  });
  timers.forEach(stop);
  return micros;
}

const works = {
  startStop: () => startAndStop(same),
  spread: () => startAndStop(spread),
  again: () => pushBack((index) => index),
  againShuffled: () => pushBack(shuffled),
  fire: () =>
    microsEach(count, async () => {
      let left = count;
      await new Promise((resolve) => {
        const callback = () => --left === 0 && resolve();
        for (let i = 0; i < count; i++) start(1, callback);
      });
    }),
};

const passes = await repeat(1 + Math.ceil(2e6 / count), async () => {
  timers.fill(undefined);
  await turn();
  return works[work]();
});
report(passes.slice(1).reduce((sum, micros) => sum + micros) / (passes.length - 1));
