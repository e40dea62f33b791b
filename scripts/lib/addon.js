import { copyFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findLibev, SONAME } from './libev.js';
import { isStale, root, run, say } from './run.js';

/** Compiles what is missing or out of date. */
export function ensureNative() {
  if (isStale('build/addon/evisor.node', ['native', 'binding.gyp'])) buildAddon('build/addon');
}

/**
 * Compiles native/ into `folder`. A libev that is not the system's is copied
 * beside the addon, which looks there first.
 */
export function buildAddon(folder, { sanitize = '' } = {}) {
  const libev = findLibev();
  say(`compiling the addon${sanitize && ` with -fsanitize=${sanitize}`}`);
  const variables = {
    libev_include: libev.system ? '' : dirname(libev.header),
    libev_library: libev.library,
    sanitize,
  };
  nodeGyp('configure', '--', ...Object.entries(variables).map(([name, value]) => `-D${name}=${value}`));
  nodeGyp('build', '--jobs=max');

  const target = join(root, folder);
  rmSync(target, { recursive: true, force: true });
  mkdirSync(target, { recursive: true });
  if (!libev.system) copyFileSync(libev.library, join(target, SONAME));
  for (const file of ['evisor-heart', 'evisor.node'])
    copyFileSync(join(root, 'build/Release', file), join(target, file));
}

function nodeGyp(command, ...args) {
  // Most builds of Node come with their headers, which saves a download.
  const prefix = dirname(dirname(process.execPath));
  const headers = existsSync(join(prefix, 'include/node/node_api.h')) ? [`--nodedir=${prefix}`] : [];
  // In a checkout it is a development dependency. Under `npm install`, npm puts its own on the PATH.
  const local = join(root, 'node_modules/.bin/node-gyp');
  run(existsSync(local) ? local : 'node-gyp', [command, ...headers, ...args]);
}
