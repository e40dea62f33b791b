// lateness.js evisor|node: how many microseconds late timers of 1 to 5 ms are, one after another.
import { timer } from 'evisor';
import { median, report } from '../lib/trial.js';

const start = process.argv[2] === 'evisor' ? (callback, ms) => timer(ms / 1000, 0, callback) : setTimeout;
const lateness = [];
for (let round = 0; round < 300; round++) {
  const ms = 1 + (round % 5);
  const due = performance.now() + ms;
  lateness.push(await new Promise((resolve) => start(() => resolve((performance.now() - due) * 1000), ms)));
}
report({ median: median(lateness), early: lateness.filter((micros) => micros < 0).length });
