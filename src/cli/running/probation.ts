// A process without `ready` counts as ready at its launch, even one that fails at its first line, and gunicorn's
// master sends READY=1 before its workers have loaded the app. Before a command calls either a success, it sees the run
// stay up for its `settle`.
import { type ChildStatus, type SupervisorEvent, timer } from '../../index.js';
import { secondsOf } from '../duration.js';
import { isProcess, leavesOf, specsAlong } from '../tree.js';
import type { Service } from './service.js';

const DEFAULT_SETTLE = 1;

/** Make it before the runs begin, and close it afterwards. */
export class Probation {
  /** When each child was last ready. */
  readonly #times = new Map<string, number>();

  constructor(private readonly service: Service) {
    service.app.setMaxListeners(0).on('ready', this.#note);
  }

  /** The seconds until each run at or below this one has shown that it works. */
  left(status: ChildStatus): number {
    return leavesOf(status).reduce((longest, { path, state, uptime }) => {
      const spec = specsAlong(this.service.version.spec, path).at(-1)!;
      if (state !== 'running' || !isProcess(spec) || spec.schedule) return longest;
      const settle = secondsOf(spec.settle ?? DEFAULT_SETTLE);
      if ((spec.ready ?? spec.readyAfter) === undefined) return Math.max(longest, settle - (uptime ?? 0));
      const time = spec.ready === 'notify' ? this.#times.get(path) : undefined;
      return time === undefined ? longest : Math.max(longest, settle - (process.uptime() - time));
    }, 0);
  }

  close(): void {
    this.service.app.off('ready', this.#note);
  }

  readonly #note = ({ path }: SupervisorEvent<'ready'>): void => void this.#times.set(path, process.uptime());
}

/** Keeps nothing alive, so that a tree with no child left still ends. */
export function pause(seconds: number): Promise<void> {
  return new Promise((resolve) => timer(seconds, 0, () => resolve(), { keepalive: false }));
}
