import { openEngines } from './engine.js';

/** Called in a forked child before its watchers are stopped, to let go of what belongs to the parent. */
export const forkHandlers = new Set<() => void>();

/** Brings this thread's loops into the state in which a forked child begins. */
export function afterFork(): void {
  for (const handler of [...forkHandlers]) handler();
  for (const engine of openEngines) {
    engine.haltAll((entry) => !entry._extras.survivesFork);
    engine.forked = true;
  }
}
