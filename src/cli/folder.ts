// Folders as the user named them. A deploy moves a link or a folder, and the name must then lead to the new one.
import { statSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';

/** The present folder as the shell names it, with its links kept. */
export function presentFolder(): string {
  const { PWD = '' } = process.env;
  if (isAbsolute(PWD) && isSameFile(resolve(PWD), '.')) return resolve(PWD);
  try {
    return process.cwd();
  } catch (error) {
    // It was deleted, and another may have taken its place.
    if (isAbsolute(PWD)) return resolve(PWD);
    throw error;
  }
}

/** An absolute path that keeps the links on its way. `..` means what it does to the kernel. */
export function namedPath(path: string): string {
  const named = isAbsolute(path) ? resolve(path) : resolve(presentFolder(), path);
  return path.split('/').includes('..') && !isSameFile(named, path) ? resolve(path) : named;
}

export function isSameFile(one: string, other: string): boolean {
  const identity = identityOf(one);
  return identity !== undefined && identity === identityOf(other);
}

/** What a file keeps when it is moved. Its time of birth tells it from a later one that was given the same inode. */
export function identityOf(path: string): string | undefined {
  try {
    const { dev, ino, birthtimeNs } = statSync(path, { bigint: true });
    return `${dev}:${ino}:${birthtimeNs}`;
  } catch {
    return undefined;
  }
}
