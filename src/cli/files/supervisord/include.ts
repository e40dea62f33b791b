import { readdirSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { orElse } from '../../failure.js';
import { library } from '../../libraries.js';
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
  // Braces, parentheses and a leading ! are plain text to Python.
  const options = { nobrace: true, noextglob: true, nonegate: true, posix: true };
  return orElse(() => {
    const matches = library('picomatch')(part.replace(/[()|]/g, '\\$&'), options);
    return readdirSync(folder).filter((name) => matches(name));
  }, []);
}

function isFile(path: string): boolean {
  return orElse(() => statSync(path).isFile(), false);
}
