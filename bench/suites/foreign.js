import { contest, has, node, pick } from '../lib/contest.js';

export default function* () {
  if (!has('GLib')) return;
  const polled = (ms) => ({ [`setInterval ${ms} ms`]: node('glib.js', ms) });
  const results = contest({ evisor: node('glib.js', 'evisor'), ...polled(1), ...polled(10) }, 3);
  yield { title: 'GLib: wake-up latency', unit: 'µs', figures: pick(results, 'latency') };
  yield { title: 'GLib: CPU while idle', unit: 'ms a second', figures: pick(results, 'idle') };
}
