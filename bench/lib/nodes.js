// Finds the Nodes that `--nodes` names.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { scratch } from './contest.js';

const versionOf = (path) => execFileSync(path, ['-p', 'process.versions.node'], { encoding: 'utf8' }).trim();

/** `name` is a path, or a major version: this Node, one in `EVISOR_TEST_NODES`, or else one that npm installs. */
export function findNode(name) {
  const path = /^\d+$/.test(name) ? (nearby(name) ?? installed(name)) : resolve(name);
  if (!existsSync(path)) throw new Error(`--nodes takes major versions and paths, and there is no file ${path}`);
  return { path, version: versionOf(path) };
}

function nearby(major) {
  const paths = [process.execPath, ...(process.env.EVISOR_TEST_NODES ?? '').split(delimiter)];
  return paths.find((path) => existsSync(path) && versionOf(path).startsWith(`${major}.`));
}

function installed(major) {
  const [prefix, name] = [join(scratch, `node${major}`), `node-linux-${process.arch}`];
  const path = join(prefix, 'node_modules', name, 'bin/node');
  if (!existsSync(path)) {
    execFileSync('npm', ['install', '--prefix', prefix, '--ignore-scripts', `${name}@${major}`], { stdio: [0, 2, 2] });
  }
  return path;
}
