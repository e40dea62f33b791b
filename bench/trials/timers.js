// timers.js evisor|node|floor WORK COUNT [cpu]: microseconds for each timer, over two million timers after a pass to warm up.
// It is a mean, since garbage collection falls in some passes and not in others.
import { microsEach as wallMicrosEach, repeat, report } from '../lib/trial.js';

const [who, work] = process.argv.slice(2);
const count = Number(process.argv[4]);

async function cpuMicrosEach(count, work) {
  const began = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(began);
  return (user + system) / count;
}
const microsEach = process.argv[5] === 'cpu' ? cpuMicrosEach : wallMicrosEach;

/** The least that `again()` can cost: an object of a watcher's size is read, and then the clock, and that is stored. */
function floor() {
  const deadlines = new BigUint64Array(count);
  const now = process.hrtime.bigint;
  let made = 0;
  class Timer {
    constructor(after, repeat, callback) {
      this.slot = made++ % count;
      this.after = after;
      this.repeat = repeat;
      this.callback = callback;
      this.place = -1;
      this.extras = null;
    }
    again() {
      deadlines[this.slot] = now();
    }
    stop() {}
  }
  return { timer: (...args) => new Timer(...args) };
}

const { timer } = who === 'evisor' ? await import('evisor') : who === 'floor' ? floor() : {};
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
const existing = [];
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

function fire(delay) {
  return microsEach(count, async () => {
    let left = count;
    await new Promise((resolve) => {
      const callback = () => --left === 0 && resolve();
      for (let i = 0; i < count; i++) start(delay(i), callback);
    });
  });
}

/** Node cannot start a cleared timeout again, so it makes new ones. */
function restart() {
  if (!timer) return startAndStop(same);
  for (let i = 0; i < count; i++) timers[i] = existing[i] ??= timer(60, 0, nothing).stop();
  return microsEach(count, async () => {
    for (let i = 0; i < count; i++) timers[i].start();
    await turn();
    for (let i = 0; i < count; i++) timers[i].stop();
    await turn();
  });
}

const works = {
  startStop: () => startAndStop(same),
  spread: () => startAndStop(spread),
  again: () => pushBack((index) => index),
  againShuffled: () => pushBack(shuffled),
  atOnce: () =>
    microsEach(count, async () => {
      for (let i = 0; i < count; i++) stop(start(60_000, nothing));
      await turn();
    }),
  restart,
  fire: () => fire(() => 1),
  fireSpread: () => fire((index) => 1 + (shuffled(index) % 50)),
};

const passes = await repeat(1 + Math.ceil(2e6 / count), async () => {
  timers.fill(undefined);
  await turn();
  return works[work]();
});
report(passes.slice(1).reduce((sum, micros) => sum + micros) / (passes.length - 1));
