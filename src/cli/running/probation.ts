// A process without `ready` counts as ready at its launch, even one that fails at its first line. Before a command
// calls that a success, it sees the run stay up for its `settle`.
import { type ChildStatus, timer } from '../../index.js';
import { secondsOf } from '../duration.js';
import { isProcess, leavesOf, specsAlong } from '../tree.js';
import type { Service } from './service.js';

const DEFAULT_SETTLE = 1;

/** The seconds until each run at or below this one has shown that it works. */
export function probationOf(service: Service, status: ChildStatus): number {
  return leavesOf(status).reduce((longest, { path, state, uptime }) => {
    const spec = specsAlong(service.version.spec, path).at(-1)!;
    if (state !== 'running' || !isProcess(spec) || (spec.ready ?? spec.readyAfter) !== undefined || spec.schedule)
      return longest;
    return Math.max(longest, secondsOf(spec.settle ?? DEFAULT_SETTLE) - (uptime ?? 0));
  }, 0);
}

/** Keeps nothing alive, so that a tree with no child left still ends. */
export function pause(seconds: number): Promise<void> {
  return new Promise((resolve) => timer(seconds, 0, () => resolve(), { keepalive: false }));
}
