import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Loads the addon: one built on this machine if there is one, or else the prebuilt one. */
export function loadAddon(): unknown {
  const root = packageRoot();
  const musl = usesMusl();
  // A binary for glibc may load under musl, and fail only later.
  const platform = `${process.platform}${musl ? 'musl' : ''}-${process.arch}`;
  const override = process.env.EVISOR_ADDON;
  const files = override ? [override] : [`${root}build/addon/evisor.node`, `${root}prebuilds/${platform}/evisor.node`];
  const failures: string[] = [];
  for (const file of files.filter((file) => existsSync(file))) {
    try {
      const module = { exports: {} };
      process.dlopen(module, file);
      return module.exports;
    } catch (error) {
      failures.push((error as Error).message);
    }
  }
  const cause = failures.join('; ') || (override ? `EVISOR_ADDON names no file` : `there is none for ${platform}`);
  const tools = musl ? 'run `apk add g++ make python3 libev-dev`' : 'install g++, make and python3';
  const remedy =
    process.platform === 'linux'
      ? `To build it from source, ${tools}, and run: npm run install --prefix ${root}`
      : 'evisor runs only on Linux.';
  throw Object.assign(new Error(`evisor cannot load its native addon: ${cause}.\n${remedy}`), {
    code: 'ERR_ADDON_LOAD',
  });
}

function usesMusl(): boolean {
  // Looking for the loader is cheap, but a system on glibc may have it too.
  if (!existsSync(`/lib/ld-musl-${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}.so.1`)) return false;
  try {
    return /\/ld-musl-[^/]*$/m.test(readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    return false;
  }
}

/** The package's folder, with a slash at the end. */
export function packageRoot(): string {
  // This code is in dist/index.js, or in out/loop/ when the modules are not bundled.
  return fileURLToPath(new URL(import.meta.url.endsWith('/loop/load.js') ? '../..' : '..', import.meta.url));
}
