import { addon } from '../loop/addon.js';
import { forkHandlers } from '../loop/after-fork.js';
import { errorCode, stateError } from '../loop/errors.js';
import { ChildWatcher } from '../watchers/child.js';
import { otherChildren, processInfo, startingEnvironment } from '../watchers/proc.js';
import { spawned } from '../watchers/reaper.js';
import { afterEstate } from './succession.js';

/** Holds a mark for each swept child that a process descends from. Descendants inherit it wherever they go. */
export const LINEAGE = 'EVISOR_LINEAGE';

/** What `reapOrphans()` returns. */
export interface OrphanReaper extends Disposable {
  /** Undoes the call. Once all calls are undone, orphans go to init again. */
  stop(): void;
}

const reapers = new Set<ChildWatcher>();
let wasSubreaper = false;
let warned = false;

/**
 * Makes this process adopt its orphaned descendants, and reaps them, as PID 1 must. The sweep after a child that is
 * spawned from now on then also reaches descendants that have left its process group. It keeps nothing alive, and
 * `child_process` children still get their exits. Where the system offers no adoption, it gives one warning.
 */
export function reapOrphans(): OrphanReaper {
  if (!addon.isMainThread()) {
    throw stateError('ERR_NOT_MAIN_THREAD', 'reapOrphans() must be called on the main thread, which adopts orphans');
  }
  if (reapers.size === 0) wasSubreaper = addon.isSubreaper();
  const watcher = new ChildWatcher(0, () => {}, { keepalive: false });
  let isWanted = true;
  // A child that has ended during a hand-over is no orphan, though nothing waits for it yet.
  afterEstate(() => isWanted && watcher.start());
  const result = addon.setSubreaper(true);
  // PID 1 adopts orphans without asking.
  if (result < 0 && process.pid !== 1) warnOfNoSubreaper(result);
  reapers.add(watcher);
  forkHandlers.add(forgetReapers);
  const stop = (): void => {
    isWanted = false;
    watcher.stop();
    if (reapers.delete(watcher) && reapers.size === 0) addon.setSubreaper(wasSubreaper);
  };
  return { stop, [Symbol.dispose]: stop };
}

function warnOfNoSubreaper(result: number): void {
  if (warned) return;
  warned = true;
  process.emitWarning(
    `this system offers no subreaper (${errorCode(result)}), so descendants that leave a child's process group will outlive it`,
    { code: 'EVISOR_NO_SUBREAPER' },
  );
}

function forgetReapers(): void {
  reapers.clear();
}

/** @internal A mark for a new child, if this process would adopt its orphans. */
export function newMark(): string | undefined {
  return addon.isSubreaper() ? `${process.pid}-${process.hrtime.bigint().toString(36)}` : undefined;
}

/**
 * @internal The running orphans that this process has adopted from the child with this pid and mark. `unsure` says
 * that some could not be told yet.
 */
export function orphansOf(leader: number, mark: string): { orphans: number[]; unsure: boolean } {
  const seen = new Set<number>();
  const orphans = [];
  let unsure = false;
  // One that ends during the search hands over children that the list did not have.
  for (let fresh, rounds = 0; rounds < 8 && (fresh = adopted().filter((pid) => !seen.has(pid))).length > 0; rounds++) {
    for (const pid of fresh) {
      seen.add(pid);
      const variables = startingEnvironment(pid);
      const info = processInfo(pid);
      if (!info || info.zombie) continue;
      if (info.session === leader || variables?.get(LINEAGE)?.split(' ').includes(mark)) orphans.push(pid);
      else if (!variables) unsure = true;
    }
  }
  return { orphans, unsure };
}

function adopted(): number[] {
  return otherChildren('main').filter((pid) => !spawned.has(pid));
}
