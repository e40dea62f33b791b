// Lays the built addon out for the tarball, with the libev that it was linked to and libev's licence.
// Under `npm pack` and `npm publish` it also compiles for other machines; an install has no use for those.
import { copyFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildAddon, CROSS_TARGETS, prebuiltFolder } from './lib/addon.js';
import { findForeignLibev, findLibev, SONAME } from './lib/libev.js';
import { BuildError, isStale, main, root, run, say } from './lib/run.js';

await main(() => {
  // What an earlier pack left there may be of other sources.
  rmSync(join(root, 'prebuilds'), { recursive: true, force: true });
  layOut('build/addon', prebuiltFolder(), findLibev());
  if (!['pack', 'publish'].includes(process.env.npm_command)) return;
  for (const target of CROSS_TARGETS) if (target.arch !== process.arch) addForeign(target);
});

function addForeign(cross) {
  const { arch, debian, triplet } = cross;
  const libev = orLeftOut(arch, `Debian's g++-${triplet}`, () => run(`${triplet}-g++`, ['--version']))
    ? orLeftOut(arch, `Debian's libev-dev:${debian}`, () => findForeignLibev(debian))
    : undefined;
  if (!libev) return;
  const built = `build/${arch}`;
  if (isStale(`${built}/evisor.node`, ['native', 'binding.gyp'])) buildAddon(built, { cross });
  layOut(built, `prebuilds/linux-${arch}`, libev);
}

function orLeftOut(arch, what, find) {
  try {
    return find();
  } catch (error) {
    if (!(error instanceof BuildError)) throw error;
    return say(
      `the addon for ${arch} is left out of this tarball, for want of ${what}. It will be compiled at install`,
    );
  }
}

function layOut(built, prebuilt, libev) {
  // Distributions keep the licence in different places, but it is always at the top of the header.
  const licence = /^\/\*\n([^]*?Redistribution[^]*?)\*\//.exec(readFileSync(libev.header, 'utf8'))?.[1];
  if (!licence) throw new BuildError(`${libev.header} does not begin with libev's licence`);

  const folder = join(root, prebuilt);
  cpSync(join(root, built), folder, { recursive: true });
  copyFileSync(libev.library, join(folder, SONAME));
  writeFileSync(join(folder, 'LICENSE.libev'), licence.replace(/^ \* ?/gm, ''));
}
