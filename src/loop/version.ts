import { addon } from './addon.js';
import { stateError } from './errors.js';

// The first that hears of clock jumps from the kernel. Earlier ones look for them only while they do the waiting.
const [MAJOR, LEAST_MINOR] = [4, 31];

/** The version of the libev that has been loaded, such as `'4.33'`. */
export const libevVersion: string = addon.libevVersion();

/** Throws if that libev will not do. It may be another than the one that the addon was built with. */
export function checkLibev(): void {
  const [major, minor] = libevVersion.split('.').map(Number);
  if (major === MAJOR && minor >= LEAST_MINOR) return;
  throw stateError(
    'ERR_LIBEV_VERSION',
    `evisor needs libev ${MAJOR}.${LEAST_MINOR} or a later ${MAJOR}.x, but has loaded ${libevVersion}. ` +
      'Install such a libev, or set LIBEV_PREFIX to one and run: npm rebuild evisor',
  );
}
