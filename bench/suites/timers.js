import { both, c, contest, grouped, node, perl, pick } from '../lib/contest.js';

// The work, its title, its goal, and whether the Perl and C programs know it.
const WORKS = [
  ['startStop', 'create, start and stop', 1.25, true],
  ['spread', 'the same, spread delays', 2.5, true],
  ['atOnce', 'create and stop each at once', 1.1, false],
  ['restart', 'start() and stop() of watchers that exist', 3, false],
  ['again', 'again(), in order', 2, true],
  ['againShuffled', 'again(), in no order', 1.5, true],
  ['fire', 'start and fire', 1.5, true],
  ['fireSpread', 'start and fire, spread over 50 ms', 1.1, false],
];

export function* timers(count, rounds) {
  for (const [work, title, goal, inLibev] of WORKS) {
    const peers = inLibev ? { 'Perl EV': perl(work, count), 'libev in C': c(work, count) } : {};
    if (work.startsWith('again')) peers['a clock read and a store'] = node('timers.js', 'floor', work, count);
    const figures = contest({ ...both('Node', 'timers.js', work, count), ...peers }, rounds);
    yield { title: `${grouped(count)} timers: ${title}`, unit: 'µs each', figures, goal };
  }
  // The time that passes includes the wait for the last deadline, which neither side can shorten.
  const figures = contest(both('Node', 'timers.js', 'fireSpread', count, 'cpu'), rounds);
  yield { title: `${grouped(count)} timers: CPU time of that`, unit: 'µs each', figures, goal: 1.1 };
}

export default function* () {
  yield* timers(200_000, 3);
  const results = contest(both('Node', 'lateness.js'), 3);
  yield { title: 'Timer lateness', unit: 'µs', figures: pick(results, 'median'), goal: 2 };
  yield { title: 'Timers that came early', unit: 'of 300', figures: pick(results, 'early') };
}
