import { both, c, contest, grouped, node } from '../lib/contest.js';

export function* relay(pairs, rounds) {
  const figures = contest({ ...both('net.Socket', 'relay.js', pairs), 'libev in C': c('relay', pairs) }, rounds);
  yield { title: `${grouped(pairs)} socket pairs, a tenth active`, unit: 'µs a hop', figures, goal: 1.3 };
}

export default function* () {
  yield* relay(1000, 5);
  const { http } = contest({ http: node('http.js') });
  const figures = { evisor: http.evisor, 'without evisor': http.node };
  yield { title: 'HTTP server beside 10,000 watchers', unit: 'requests a second', figures, more: true, goal: 0.97 };
}
