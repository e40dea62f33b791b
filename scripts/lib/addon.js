import { copyFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findForeignLibev, findLibev, SONAME } from './libev.js';
import { isStale, root, run, say } from './run.js';

/** The machines that a tarball also serves, when it is packed where there is a cross compiler for them. */
export const CROSS_TARGETS = [{ arch: 'arm64', debian: 'arm64', triplet: 'aarch64-linux-gnu' }];

/** The folder of prebuilds/ that fits this machine. src/loop/load.ts comes to the same name. */
export function prebuiltFolder() {
  const { glibcVersionRuntime } = process.report.getReport().header;
  return `prebuilds/${process.platform}${glibcVersionRuntime ? '' : 'musl'}-${process.arch}`;
}

/** Compiles what is missing or out of date. */
export function ensureNative() {
  if (isStale('build/addon/evisor.node', ['native', 'binding.gyp'])) buildAddon('build/addon');
}

/**
 * Compiles native/ into `folder`. A libev that is not the system's is copied
 * beside the addon, which looks there first. `cross` is one of CROSS_TARGETS.
 */
export function buildAddon(folder, { sanitize = '', cross } = {}) {
  const libev = cross ? findForeignLibev(cross.debian) : findLibev();
  say(`compiling the addon${cross ? ` for ${cross.arch}` : ''}${sanitize && ` with -fsanitize=${sanitize}`}`);
  const variables = {
    libev_include: libev.system ? '' : dirname(libev.header),
    libev_library: libev.library,
    sanitize,
  };
  const env = { ...process.env, ...(cross && { CC: `${cross.triplet}-gcc`, CXX: `${cross.triplet}-g++` }) };
  const definitions = Object.entries(variables).map(([name, value]) => `-D${name}=${value}`);
  nodeGyp(env, 'configure', ...(cross ? [`--arch=${cross.arch}`] : []), '--', ...definitions);
  nodeGyp(env, 'build', '--jobs=max');

  const target = join(root, folder);
  rmSync(target, { recursive: true, force: true });
  mkdirSync(target, { recursive: true });
  if (!libev.system) copyFileSync(libev.library, join(target, SONAME));
  for (const file of ['evisor-heart', 'evisor.node'])
    copyFileSync(join(root, 'build/Release', file), join(target, file));
}

function nodeGyp(env, command, ...args) {
  // Most builds of Node come with their headers, which saves a download.
  const prefix = dirname(dirname(process.execPath));
  const headers = existsSync(join(prefix, 'include/node/node_api.h')) ? [`--nodedir=${prefix}`] : [];
  // In a checkout it is a development dependency. Under `npm install`, npm puts its own on the PATH.
  const local = join(root, 'node_modules/.bin/node-gyp');
  run(existsSync(local) ? local : 'node-gyp', [command, ...headers, ...args], { env });
}
