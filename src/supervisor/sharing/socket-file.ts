import { linkSync, lstatSync, type Stats, unlinkSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { addon, safely } from '../../loop/index.js';
import { stat, type StatWatcher } from '../../watchers/index.js';

/**
 * The file of a shared Unix socket. Start scripts remove it, which would cut off the runs that serve. A socket cannot
 * be given a name anew, so it has a second one, from which the first is put back.
 */
export class SocketFile {
  readonly #spare: string;
  #watcher: StatWatcher | undefined;

  /** `uid` is the user who has bound it. */
  constructor(
    private readonly path: string,
    private readonly inode: number,
    private readonly uid: number,
  ) {
    this.#spare = `${dirname(path)}/.${basename(path)}.evisor`;
  }

  /** Puts it back from now on. */
  keep(): void {
    // One that a killed supervisor has left.
    const stale = safely(() => lstatSync(this.#spare));
    if (stale?.isSocket() && stale.ino !== this.inode) this.#asOwner(stale, () => unlinkSync(this.#spare));
    this.#link(this.path, this.#spare);
    this.#watcher = safely(() => stat(this.path, 0, () => void this.restore(), { keepalive: false }));
    this.restore();
  }

  /** Whether clients can reach the socket, once it has been put back if need be. */
  restore(): boolean {
    if (!this.#at(this.path)) this.#link(this.#spare, this.path);
    return this.#at(this.path) !== undefined;
  }

  remove(): void {
    this.#watcher?.stop();
    for (const name of [this.#spare, this.path]) {
      const stats = this.#at(name);
      // The child named the file, and must not have one removed that it could not have removed itself.
      if (stats && [0, stats.uid].includes(this.uid)) safely(() => unlinkSync(name));
    }
  }

  #at(name: string): Stats | undefined {
    const stats = safely(() => lstatSync(name));
    return stats?.isSocket() && stats.ino === this.inode ? stats : undefined;
  }

  #link(from: string, to: string): void {
    const stats = this.#at(from);
    if (stats) this.#asOwner(stats, () => linkSync(from, to));
  }

  /** The folder is the child's, so nothing is done there that the child could not do. */
  #asOwner({ gid }: Stats, action: () => void): void {
    addon.asUser(this.uid, gid, () => safely(action));
  }
}
