import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { alternatives, type Fit, Glob, isClutter, isGlob } from './glob.js';
import type { WatchPlan } from './plan.js';

/** The files that one path or pattern of a `watch` stands for. */
export interface Selection {
  /** As the user wrote it. */
  readonly text: string;
  /** The file or folder that holds them all. */
  readonly root: string;
  /** It is a plain path outside `{ paths }`. If that is a folder, only the coming and going of its entries counts. */
  readonly shallow: boolean;
  fit(path: string): Fit;
}

const NO_FIT: Fit = { matches: false, leadsOn: false };

/** `isLog` tells evisor's own log files. */
export function select({ base, paths, ignore, deep }: WatchPlan, isLog: (path: string) => boolean): Selection[] {
  const isPattern = (text: string): boolean => isGlob(text) && !existsSync(resolve(base, text));
  const isNegation = (text: string): boolean => /^![^(]/.test(text) && (deep || isPattern(text));
  const unwanted = [...ignore, ...paths.filter(isNegation).map((text) => text.slice(1))].flatMap(alternatives);

  const toSelection = (text: string, [root, parts]: [string, string[]]): Selection => {
    const shallow = !deep && parts.length === 0;
    const wanted = new Glob(root, parts, { choosy: true, deep });
    const ignored = unwanted.map((pattern) => toIgnored(pattern, base, root));
    const fit = (path: string): Fit => {
      const isEntry = shallow && path !== root && dirname(path) === root;
      const found = isEntry ? { matches: !isClutter(basename(path)), leadsOn: false } : wanted.fit(path);
      if (!found.matches && !found.leadsOn) return found;
      const isNamed = path === root || basename(path) === parts.at(-1);
      if (ignored.some((glob) => glob.fit(path).matches) || (!isNamed && isLog(path))) return NO_FIT;
      return shallow && !isEntry ? { matches: true, leadsOn: true } : found;
    };
    return { text, root, shallow, fit };
  };

  return paths
    .filter((text) => !isNegation(text))
    .flatMap((text) =>
      isPattern(text)
        ? alternatives(text).map((pattern) => toSelection(pattern, split(pattern, base)))
        : [toSelection(text, [resolve(base, text), []])],
    );
}

/** Splits a pattern into the folder that it names outright, and the rest. */
function split(pattern: string, base: string): [folder: string, parts: string[]] {
  const names = pattern.split('/');
  const first = names.findIndex((name) => isGlob(name) || name.includes('['));
  if (first < 0) return [resolve(base, pattern), []];
  const parts = names.slice(first).filter((name) => name !== '' && name !== '.');
  return [resolve(base, names.slice(0, first).join('/') || (pattern.startsWith('/') ? '/' : '.')), parts];
}

/** As in .gitignore, a name without a slash counts at any depth, and a folder covers all below it. */
function toIgnored(pattern: string, base: string, root: string): Glob {
  const options = { choosy: false, deep: true };
  const name = pattern.replace(/(?<=.)\/+$/, '');
  if (name.includes('/') || name === '.') return new Glob(...split(pattern, base), options);
  // But not in the path of the project itself.
  let top = base;
  while (top !== '/' && !`${root}/`.startsWith(`${top}/`)) top = dirname(top);
  return new Glob(top, ['**', name], options);
}
