import type { Supervisor } from '../../index.js';
import { identityOf } from '../folder.js';
import { isService, leavesOf } from '../tree.js';

export type SavedOrigins = [pid: number, folder: string][];

/** Knows which runs began before the tree's folder was exchanged for another, as in a deploy by link. */
export class Origins {
  readonly #byPid: Map<number, string>;

  constructor(
    private readonly app: Supervisor,
    private readonly folder: string,
    saved: SavedOrigins = [],
  ) {
    this.#byPid = new Map(saved);
    app.on('start', ({ pid }) => pid !== null && this.#byPid.set(pid, this.#present()));
    app.on('exit', ({ pid }) => pid !== null && this.#byPid.delete(pid));
  }

  /** A line for the user, if some children still run the earlier folder's code. */
  notes(): string[] {
    const present = this.#present();
    const isStale = (pid: number | null): boolean => (this.#byPid.get(pid ?? 0) ?? present) !== present;
    const paths = leavesOf(this.app.status()).flatMap((leaf) =>
      isService(leaf) && isStale(leaf.pid) ? leaf.path : [],
    );
    if (paths.length === 0) return [];
    const fix = 'To put the new code in service, use "evisor reload" or "evisor restart"';
    return [`still running from the folder that ${this.folder} was before: ${paths.join(', ')}. ${fix}`];
  }

  save(): SavedOrigins {
    return [...this.#byPid];
  }

  #present(): string {
    return identityOf(this.folder) ?? '';
  }
}
