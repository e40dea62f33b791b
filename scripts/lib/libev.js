// Finds libev: under LIBEV_PREFIX, on the system, or in Debian's packages, unpacked into the build folder.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { BuildError, root, run, say } from './run.js';

export const SONAME = 'libev.so.4';

const INSTALL_COMMANDS = {
  debian: 'apt-get install libev-dev',
  ubuntu: 'apt-get install libev-dev',
  fedora: 'dnf install libev-devel',
  rhel: 'dnf install libev-devel',
  suse: 'zypper install libev-devel',
  arch: 'pacman -S libev',
  alpine: 'apk add libev-dev',
  gentoo: 'emerge dev-libs/libev',
};

/** Gives the paths `{ header, library }`, and whether it is the `system`'s. */
export function findLibev() {
  const prefix = process.env.LIBEV_PREFIX;
  if (!prefix) return onSystem() ?? fromPackages('build/libev');
  const found = underPrefix(resolve(prefix));
  if (found) return found;
  throw new BuildError(`LIBEV_PREFIX is ${prefix}, but it lacks include/ev.h or lib/${SONAME}`);
}

/** The same for another of Debian's architectures, whose packages are unpacked into the build folder. */
export function findForeignLibev(architecture) {
  return fromPackages(`build/libev-${architecture}`, architecture);
}

/** What to tell a user who has no compiler, given the text of /etc/os-release. */
export function compilerAdvice(osRelease) {
  return families(osRelease).includes('alpine')
    ? 'Run: apk add g++ make python3 libev-dev'
    : 'Install g++, make and python3.';
}

/** What to tell a user who has no libev, given the text of /etc/os-release. */
export function installAdvice(osRelease) {
  const family = families(osRelease).find((id) => Object.hasOwn(INSTALL_COMMANDS, id));
  return family
    ? `libev is missing. Run: sudo ${INSTALL_COMMANDS[family]}`
    : 'libev is missing. Install it with its header, and set LIBEV_PREFIX if it is in an unusual place.';
}

function families(osRelease) {
  return [...osRelease.matchAll(/^ID(?:_LIKE)?=["']?([^"'\n]*)/gm)].flatMap((match) => match[1].split(' '));
}

function underPrefix(prefix) {
  const include = ['include', 'include/libev'].map((name) => join(prefix, name)).find((at) => has(at, 'ev.h'));
  const lib = join(prefix, 'lib');
  const multiarch = existsSync(lib) ? readdirSync(lib).filter((name) => name.includes('-linux-')) : [];
  const folder = [lib, `${lib}64`, ...multiarch.map((name) => join(lib, name))].find((at) => has(at, SONAME));
  return include && folder
    ? { header: join(include, 'ev.h'), library: join(folder, SONAME), system: false }
    : undefined;
}

function has(folder, name) {
  return existsSync(join(folder, name));
}

function onSystem() {
  const [compiler, ...flags] = (process.env.CXX || 'c++').split(' ');
  try {
    run(compiler, [...flags, '--version']);
  } catch {
    throw new BuildError(`there is no C++ compiler (${compiler}). ${compilerAdvice(readOsRelease())}`);
  }
  let header;
  try {
    [, header] = /"(.*\/ev\.h)"/.exec(
      run(compiler, [...flags, '-x', 'c++', '-E', '-'], { input: '#include <ev.h>\n' }),
    );
  } catch {
    return undefined;
  }
  const library = run(compiler, [...flags, `-print-file-name=${SONAME}`]).trim();
  return isAbsolute(library) ? { header, library, system: true } : undefined;
}

function readOsRelease() {
  return existsSync('/etc/os-release') ? readFileSync('/etc/os-release', 'utf8') : '';
}

function fromPackages(folder, architecture) {
  const unpacked = join(root, folder);
  const earlier = underPrefix(join(unpacked, 'usr'));
  if (earlier) return earlier;

  const osRelease = readOsRelease();
  if (!families(osRelease).some((id) => id === 'debian' || id === 'ubuntu')) {
    throw new BuildError(installAdvice(osRelease));
  }
  say(`libev is not installed; unpacking the distribution's packages into ${folder}. The system is not changed.`);
  const work = join(root, 'build/apt');
  try {
    mkdirSync(join(work, 'lists/partial'), { recursive: true });
    const settings = [`Dir::State::Lists=${work}/lists`, `Dir::Cache=${work}/cache`, 'Debug::NoLocking=1'];
    if (architecture) settings.push(`APT::Architecture=${architecture}`, `APT::Architectures=${architecture}`);
    const apt = (...args) =>
      run('apt-get', [...settings.flatMap((setting) => ['-o', setting]), ...args], { cwd: work });
    try {
      apt('update');
    } catch {
      // One broken source fails the update, though the distribution's own lists have come.
    }
    // The library's package is libev4t64 in releases that moved to a 64-bit time_t.
    apt('download', 'libev-dev', '^libev4(t64)?$');
    for (const file of readdirSync(work).filter((name) => name.endsWith('.deb'))) {
      run('dpkg', ['-x', file, 'files'], { cwd: work });
    }
    rmSync(unpacked, { recursive: true, force: true });
    renameSync(join(work, 'files'), unpacked);
  } catch (error) {
    throw new BuildError(`${error.message}\n${installAdvice(osRelease)}`);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return underPrefix(join(unpacked, 'usr'));
}
