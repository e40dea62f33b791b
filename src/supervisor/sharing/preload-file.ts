import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { safely } from '../../loop/index.js';

let source: Buffer | undefined;

/**
 * The file that children are told to require. A Node that cannot read it does not start, so a copy stands in if the
 * child is a user who cannot reach it, or if a deploy has removed or replaced the package since.
 */
export class PreloadFile {
  /** The folder of the copy. */
  folder: string | undefined;

  /** Throws if there is none that `uid` can read. */
  pathFor(uid: number): string {
    const original = fileURLToPath(new URL('./preload.cjs', import.meta.url));
    source ??= readFileSync(original);
    if (safely(() => readFileSync(original).equals(source!) && isReadable(original, uid))) return original;

    if (this.folder === undefined || !existsSync(join(this.folder, 'preload.cjs'))) {
      this.remove();
      this.folder = mkdtempSync(resolve(process.env.TMPDIR || '/tmp', 'evisor-preload-'));
      writeFileSync(join(this.folder, 'preload.cjs'), source);
      chmodSync(join(this.folder, 'preload.cjs'), 0o644);
      chmodSync(this.folder, 0o755);
    }
    const copy = join(this.folder, 'preload.cjs');
    if (!isReadable(copy, uid)) throw new Error(`user ${uid} can read neither ${original} nor ${copy}`);
    return copy;
  }

  remove(): void {
    const { folder } = this;
    if (folder !== undefined) safely(() => rmSync(folder, { recursive: true }));
    this.folder = undefined;
  }
}

/** It errs on the side of no, since it does not know the user's groups. */
function isReadable(file: string, uid: number): boolean {
  if (uid === process.geteuid!()) return true;
  for (let path = file, needed = 0o4; path !== '/'; path = dirname(path), needed = 0o1) {
    const { mode, uid: owner } = statSync(path);
    if (((owner === uid ? mode >> 6 : mode & (mode >> 3)) & needed) === 0) return false;
  }
  return true;
}
