// The tree that scripts/chaos.js has `evisor run` run: three levels, and 100 processes.
import { readdirSync, writeSync } from 'node:fs';
import { signal } from 'evisor';

// Each process has a descendant, which must go with it. Both carry the variable.
const leaf = {
  command: 'sleep 3600 & exec sleep 3600',
  env: { EVISOR_CHAOS: String(process.pid) },
  delay: 0,
  settle: '20ms',
};
const strategies = ['one_for_one', 'rest_for_one', 'one_for_all', 'one_for_one'];
const times = (count, make) => Array.from({ length: count }, (_, n) => ({ id: `n${n}`, ...make(n) }));
// The lowest supervisors give up now and then, so that failures also climb.
const group = (n) => ({
  strategy: strategies[n],
  intensity: { max: 8 },
  delay: '10ms',
  children: times(5, () => leaf),
});
const branch = (n) => ({ strategy: strategies[n % 2], intensity: false, delay: '10ms', children: times(4, group) });

export default { intensity: false, children: times(5, branch) };

// Only the process itself can tell how much of its heap is alive.
signal('SIGVTALRM', report, { keepalive: false });

function report() {
  globalThis.gc();
  const { heapUsed, rss } = process.memoryUsage();
  const megabytes = (bytes) => Number((bytes / 2 ** 20).toFixed(1));
  const descriptors = readdirSync('/proc/self/fd').length;
  writeSync(3, `${JSON.stringify({ heapMB: megabytes(heapUsed), rssMB: megabytes(rss), descriptors })}\n`);
}
