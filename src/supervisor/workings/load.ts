import * as loaded from './index.js';

/** In the package, the first call loads them from a file of their own. See scripts/lib/split.js. */
export function workings(): typeof loaded {
  return loaded;
}
