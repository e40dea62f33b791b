// The rows of the benchmark. In a row, `figures` has evisor first and then the peer that it is chiefly compared with.
// `goal` is the least that evisor's lead over that peer should be; less is better unless `more` says otherwise.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { c, contest, has, mapValues, node, perl, scratch } from './contest.js';

const TIMER_WORKS = [
  ['startStop', 'start and stop', 2],
  ['spread', 'start and stop, spread delays', 4],
  ['again', 'again(), in order', 2],
  ['againShuffled', 'again(), in no order', 2],
  ['fire', 'start and fire', 1.5],
];

const pick = (results, key) => mapValues(results, (figures) => figures[key]);
const both = (peer, name, ...args) => ({ evisor: node(name, 'evisor', ...args), [peer]: node(name, 'node', ...args) });
const grouped = (count) => count.toLocaleString('en');
const fdLimit = () => Number(execFileSync('sh', ['-c', 'ulimit -Hn'])) || Infinity;

function* timers(count, rounds) {
  for (const [work, title, goal] of TIMER_WORKS) {
    const peers = { 'Perl EV': perl(work, count), 'libev in C': c(work, count) };
    const figures = contest({ ...both('Node', 'timers.js', work, count), ...peers }, rounds);
    yield { title: `${grouped(count)} timers: ${title}`, unit: 'µs each', figures, goal };
  }
}

function* relay(pairs, rounds) {
  const figures = contest({ ...both('net.Socket', 'relay.js', pairs), 'libev in C': c('relay', pairs) }, rounds);
  yield { title: `${grouped(pairs)} socket pairs, a tenth active`, unit: 'µs a hop', figures, goal: 1.3 };
}

function* supervise(count, names, rounds, quiet) {
  const commands = (...args) =>
    Object.fromEntries(names.map((who) => [who, node('supervise.js', who, count, ...args)]));
  const results = contest(commands(), rounds);
  const among = `${grouped(count)} processes`;
  const goal = (times) => (results.pm2 ? times : undefined);
  yield { title: `Kill to replacement, among ${among}`, unit: 'ms', figures: pick(results, 'restart'), goal: goal(4) };
  yield { title: `Booting ${among}`, unit: 's', figures: pick(results, 'boot'), goal: goal(3) };
  if (!quiet) return;
  const atRest = contest(commands('quiet'), 1);
  const figures = { ...pick(atRest, 'megabytes'), 'a bare Node': atRest.evisor.bareNode };
  yield { title: `Memory beside ${among}`, unit: 'MB', figures };
  yield { title: `Wake-ups beside ${among}`, unit: 'a second', figures: pick(atRest, 'wakeUps') };
}

export const suites = {
  *timers() {
    yield* timers(200_000, 3);
    const results = contest(both('Node', 'lateness.js'), 3);
    yield { title: 'Timer lateness', unit: 'µs', figures: pick(results, 'median'), goal: 2 };
    yield { title: 'Timers that came early', unit: 'of 300', figures: pick(results, 'early') };
  },

  *io() {
    yield* relay(1000, 5);
    const { both } = contest({ both: node('http.js') });
    const figures = { evisor: both.evisor, 'without evisor': both.node };
    yield { title: 'HTTP server beside 10,000 watchers', unit: 'requests a second', figures, more: true, goal: 0.97 };
  },

  *foreign() {
    if (!has('GLib')) return;
    const polled = (ms) => ({ [`setInterval ${ms} ms`]: node('glib.js', ms) });
    const results = contest({ evisor: node('glib.js', 'evisor'), ...polled(1), ...polled(10) }, 3);
    yield { title: 'GLib: wake-up latency', unit: 'µs', figures: pick(results, 'latency') };
    yield { title: 'GLib: CPU while idle', unit: 'ms a second', figures: pick(results, 'idle') };
  },

  *spawn() {
    const spawning = (megabytes) => contest(both('child_process', 'spawn.js', megabytes), 3);
    yield { title: 'Spawn to exit', unit: 'ms', figures: spawning(0), goal: 2 };
    yield { title: 'Spawn to exit, 500 MB resident', unit: 'ms', figures: spawning(500), goal: 15 };
    const file = `${scratch}/lines.txt`;
    const line = (_, n) => `2026-01-01T00:00:00Z INFO request ${n} served in ${n % 97}ms\n`;
    writeFileSync(file, Array.from({ length: 1e6 }, line).join(''));
    const figures = contest(both('readline', 'lines.js', file));
    yield { title: 'Lines from a child', unit: 'million a second', figures, more: true, goal: 2 };
  },

  *supervisors() {
    yield* supervise(100, ['evisor', 'pm2', 'supervisord', 'runit'], 3, true);
  },

  *tree() {
    const { tree } = contest({ tree: node('tree.js') }, 1);
    for (const { title, unit, figure } of tree) yield { title, unit, figures: { evisor: figure } };
  },

  *import() {
    const { both } = contest({ both: node('import.js') }, 3);
    const figures = { evisor: both.evisor, 'a bare Node': both.bare };
    yield { title: 'Start, import and exit', unit: 'ms', figures, goal: 1 / 1.3 };
  },

  /** The same work at ten times the size, as far as the limit on descriptors allows. */
  *large() {
    const withoutGoal = function* (rows) {
      for (const row of rows) yield { ...row, goal: undefined };
    };
    yield* withoutGoal(timers(2_000_000, 1));
    yield* withoutGoal(relay(Math.min(Math.floor(fdLimit() / 200) * 100 - 100, 10_000), 1));
    for (const others of [100, 1000]) {
      const figures = contest(both('child_process', 'spawn.js', 0, others), 1);
      yield { title: `Spawn to exit, beside ${grouped(others)} children`, unit: 'ms', figures };
    }
    yield* supervise(1000, ['evisor', 'runit'], 1, false);
  },
};
