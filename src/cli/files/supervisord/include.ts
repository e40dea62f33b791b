import { readdirSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import type { Source } from '../text.js';

/** The files that a pattern of [include] names, in order. It has `*`, `?` and `[…]`, as Python's glob does. */
export function filesMatching(pattern: string, main: Source): Source[] {
  const folder = dirname(main.path);
  const isLocal = !isAbsolute(pattern) || pattern.startsWith(`${folder}/`);
  // The folder's own name is no pattern.
  const parts = (isLocal ? relative(folder, resolve(folder, pattern)) : pattern).split('/');
  let paths = [isLocal ? folder : '/'];
  for (const part of parts) paths = paths.flatMap((path) => namesMatching(part, path).map((name) => join(path, name)));
  return paths
    .filter(isFile)
    .sort()
    .map((path) => ({ path, name: isLocal ? join(dirname(main.name), relative(folder, path)) : path }));
}

function namesMatching(part: string, folder: string): string[] {
  if (!/[*?[]/.test(part)) return [part];
  const source = part.replace(/\*+|\?|\[(!?)([^\]]+)\]|\W/g, (token, not?: string, set?: string) => {
    if (set) return `[${not ? '^' : ''}${set.replace(/[\\^[]/g, '\\$&')}]`;
    return token.startsWith('*') ? '.*' : token === '?' ? '.' : `\\${token}`;
  });
  try {
    const expression = new RegExp(`^${part.startsWith('.') ? '' : '(?!\\.)'}${source}$`, 's');
    return readdirSync(folder).filter((name) => expression.test(name));
  } catch {
    // There is no such folder, or a range runs backwards.
    return [];
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
