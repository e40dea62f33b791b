// Lays the built addon out for the tarball, with the libev that it was linked to and libev's licence.
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findLibev, SONAME } from './lib/libev.js';
import { BuildError, main, root } from './lib/run.js';

await main(() => {
  const libev = findLibev();
  // Distributions keep the licence in different places, but it is always at the top of the header.
  const licence = /^\/\*\n([^]*?Redistribution[^]*?)\*\//.exec(readFileSync(libev.header, 'utf8'))?.[1];
  if (!licence) throw new BuildError(`${libev.header} does not begin with libev's licence`);

  const folder = join(root, `prebuilds/${process.platform}-${process.arch}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  copyFileSync(join(root, 'build/addon/evisor.node'), join(folder, 'evisor.node'));
  copyFileSync(libev.library, join(folder, SONAME));
  writeFileSync(join(folder, 'LICENSE.libev'), licence.replace(/^ \* ?/gm, ''));
});
