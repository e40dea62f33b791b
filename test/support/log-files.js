import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

export const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');

/** What `seq` prints. */
export function numbered(count, prefix = '') {
  return Array.from({ length: count }, (_, index) => `${prefix}${index + 1}\n`).join('');
}

/** The texts of a log file and of its rotated copies, the oldest first. */
export function generations(path) {
  const age = (name) => Number(name.slice(basename(path).length + 1));
  const names = readdirSync(dirname(path)).filter((name) => name.startsWith(basename(path)));
  return names.sort((a, b) => age(b) - age(a)).map((name) => read(join(dirname(path), name)));
}
