import { execFileSync } from 'node:child_process';
import { both, c, contest, grouped, node } from '../lib/contest.js';

/** The most socket pairs that the limit on descriptors allows, in hundreds. */
function mostPairs() {
  const limit = Number(execFileSync('sh', ['-c', 'ulimit -Hn'])) || Infinity;
  return Math.floor(limit / 200) * 100 - 100;
}

/** `within` is how many times C's time evisor may take. */
function* relay(pairs, rounds, within) {
  const { evisor, ...ofNode } = both('net.Socket', 'relay.js', pairs);
  const inC = { 'libev in C': c('relay', pairs), 'libev in C with recv and send': c('relaySend', pairs) };
  const figures = contest({ evisor, ...inC, ...ofNode }, rounds);
  const title = `${grouped(pairs)} socket pairs, a tenth active`;
  yield { title, unit: 'µs a hop', figures, goal: 1 / within };
}

export default function* () {
  yield* relay(1000, 5, 1.1);
  yield* relay(Math.min(mostPairs(), 9900), 1, 1.3);
  const { http } = contest({ http: node('http.js') });
  const figures = { evisor: http.evisor, 'without evisor': http.node };
  yield { title: 'HTTP server beside 10,000 watchers', unit: 'requests a second', figures, more: true, goal: 0.97 };
}
