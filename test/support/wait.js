import { once } from 'evisor';
import { longestWait } from './patience.js';
import { isRunning } from './system.js';

/** Resolves once `condition` holds. For what gives no event, such as the end of someone else's child. */
export async function until(condition) {
  for (const deadline = performance.now() + longestWait(); !condition(); await once(null, 0, '2ms')) {
    if (performance.now() > deadline) throw new Error(`still not so: ${condition}`);
  }
}

export function untilGone(pid) {
  return until(() => !isRunning(pid));
}

/** All that a subprocess emits, once it has ended: `{ stdout, stderr, events, exit }`. */
export async function outcome(subprocess) {
  const seen = { stdout: [], stderr: [], events: [] };
  for (const stream of ['stdout', 'stderr']) subprocess.on(stream, (line) => seen[stream].push(line));
  for (const end of ['done', 'died']) subprocess.on(end, () => seen.events.push(end));
  return { ...seen, exit: await subprocess.exited };
}
