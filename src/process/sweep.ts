import { addon } from '../loop/addon.js';
import { READ } from '../loop/constants.js';
import { Errno } from '../loop/errors.js';
import { SIGKILL } from '../loop/signal-names.js';
import { io } from '../watchers/io.js';
import type { WatcherOptions } from '../watchers/options.js';
import { membersOf, processInfo } from '../watchers/proc.js';
import { timer } from '../watchers/timer.js';
import type { Watcher } from '../watchers/watcher.js';
import { orphansOf } from './orphans.js';
import type { Keep, Started } from './saved.js';

// A process that is stuck in the kernel, or not ours to kill, must not hold up the news of the exit for long.
const PATIENCE = 1;
// Nothing tells of the end of an exec or, where there are no pidfds, of a process that is not our child.
const LOOK_INTERVAL = 0.005;

/** What a child leaves behind: the rest of its process group, and the orphans adopted from it. */
export class Remains {
  readonly #leader: number;
  readonly #lifeline: number[];
  readonly #mark: string | undefined;
  readonly #options: WatcherOptions;
  readonly #asked = new Set<number>();
  #signum = SIGKILL;
  #onGone: (() => void) | undefined;
  #stopWaiting: (() => void) | undefined;
  #patience: Watcher | undefined;

  constructor(leader: number, lifeline: number[], mark: string | undefined, options: WatcherOptions) {
    this.#leader = leader;
    this.#lifeline = lifeline;
    this.#mark = mark;
    this.#options = options;
  }

  /**
   * Calls `onGone` once all have ended, which may be at once. With SIGKILL they are killed now. With another signal
   * they have until `kill()`: the group has been asked already, and orphans outside it are sent that signal.
   */
  sweep(signum: number, onGone: () => void): void {
    this.#signum = signum;
    this.#onGone = onGone;
    if (signum === SIGKILL) this.#cutLifeline();
    this.#look();
  }

  /** Ends the grace of a sweep that is under way. */
  kill(): void {
    if (!this.#onGone || this.#signum === SIGKILL) return;
    this.#asked.clear();
    this.sweep(SIGKILL, this.#onGone);
  }

  /** Closes this process's hold on the lifeline, and waits no longer. */
  abandon(): void {
    this.#onGone = undefined;
    this.#stopWaiting?.();
    this.#patience?.stop();
    this.#cutLifeline();
  }

  save(keep: Keep): Started['tether'] {
    return { lifeline: this.#lifeline.map(keep), mark: this.#mark };
  }

  #cutLifeline(): void {
    for (const fd of this.#lifeline.splice(0)) addon.close(fd);
  }

  #look(): void {
    this.#stopWaiting?.();
    // The group comes first: a member that is gone by then has handed its children over.
    const members = this.#members();
    // Under gVisor the lifeline reaches only the leader, and in a user namespace only the users who tied it.
    if (members.length > 0 && this.#signum === SIGKILL) addon.kill(-this.#leader, SIGKILL);
    const { orphans, unsure } = this.#mark ? orphansOf(this.#leader, this.#mark) : { orphans: [], unsure: false };
    for (const pid of orphans) {
      if (members.includes(pid) || this.#asked.has(pid)) continue;
      this.#asked.add(pid);
      this.#signal(pid);
    }
    if (members.length + orphans.length === 0 && !unsure) return this.#finish();
    if (this.#signum === SIGKILL && !this.#patience?.active) {
      this.#patience = timer(PATIENCE, 0, () => this.#finish(), this.#options);
    }
    if (unsure) this.#hold(timer(LOOK_INTERVAL, 0, () => this.#look(), this.#options));
    else this.#await([...members, ...orphans]);
  }

  /** An adopted orphan is our own unreaped child, so its pid cannot have gone to another process. */
  #signal(pid: number): void {
    addon.kill(processInfo(pid)?.group === pid ? -pid : pid, this.#signum);
  }

  #members(): number[] {
    // Signal 0 only asks whether there is such a group, and saves the search in the usual case.
    if (addon.kill(-this.#leader, 0) === Errno.ESRCH) return [];
    return membersOf(this.#leader);
  }

  /** Waits for each in turn, and then looks again. */
  #await(pids: number[]): void {
    this.#stopWaiting?.();
    let fd: number = Errno.ESRCH;
    while (fd === Errno.ESRCH && pids.length > 0) fd = addon.openPidfd(pids.pop()!);
    if (fd >= 0)
      this.#hold(
        io(fd, READ, () => this.#await(pids), this.#options),
        fd,
      );
    else this.#hold(timer(fd === Errno.ESRCH ? 0 : LOOK_INTERVAL, 0, () => this.#look(), this.#options));
  }

  #hold(watcher: Watcher, fd = -1): void {
    this.#stopWaiting = () => {
      this.#stopWaiting = undefined;
      watcher.stop();
      if (fd >= 0) addon.close(fd);
    };
  }

  #finish(): void {
    const onGone = this.#onGone;
    this.abandon();
    onGone?.();
  }
}
