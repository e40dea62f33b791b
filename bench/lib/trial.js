// For the programs in trials/. Each measures one contender in a process of its own, and prints its figures as JSON.
import { readdirSync, readFileSync } from 'node:fs';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function repeat(count, measure) {
  const results = [];
  while (results.length < count) results.push(await measure());
  return results;
}

/** The microseconds that `work` takes, divided by `count`. */
export async function microsEach(count, work) {
  const began = performance.now();
  await work();
  return ((performance.now() - began) * 1000) / count;
}

/** The CPU time of another process's threads, to the nanosecond. */
export function cpuSecondsOf(pid) {
  const nanosOf = (thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'));
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanosOf(thread), 0) / 1e9;
}

export function report(figures) {
  console.log(JSON.stringify(figures));
}
