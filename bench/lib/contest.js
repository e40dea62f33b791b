// Runs the contenders of a row in turn, and finds out which peers this machine has.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findLibev } from '../../scripts/lib/libev.js';
import { root } from '../../scripts/lib/run.js';
import { median } from './trial.js';

export const scratch = join(root, 'build/bench');
mkdirSync(scratch, { recursive: true });
const PATH = (process.env.PATH += `:${scratch}/node_modules/.bin`);

/** The peers that were wanted and are not here, each with how to get it. */
export const missing = new Map();

const trial = (name) => join(root, 'bench/trials', name);
const onPath = (program) => process.env.PATH.split(':').some((folder) => existsSync(join(folder, program)));
const succeeds = (file, ...args) => spawnSync(file, args, { cwd: root }).status === 0;

const PEERS = {
  pm2: [() => onPath('pm2'), 'npm install --prefix build/bench pm2'],
  supervisord: [() => onPath('supervisord'), 'apt-get install supervisor'],
  runit: [() => onPath('runsvdir'), 'apt-get install runit'],
  wrk: [() => onPath('wrk'), 'apt-get install wrk'],
  'Perl EV': [() => succeeds('perl', '-MEV', '-e1'), 'apt-get install libev-perl'],
  GLib: [() => succeeds(process.execPath, 'examples/glib-loop.js'), 'apt-get install libglib2.0-0'],
};

export function has(peer) {
  const [isHere, remedy] = PEERS[peer] ?? [() => true];
  if (!missing.has(peer) && !isHere()) missing.set(peer, remedy);
  return !missing.has(peer);
}

/** The Node that trials run on. A trial starts further ones with `process.execPath`, or as `node` from its PATH. */
export let nodePath = process.execPath;

export function useNode(path) {
  nodePath = path;
  process.env.PATH = `${dirname(path)}:${PATH}`;
}

export const node = (name, ...args) => [nodePath, trial(name), ...args];
/** The commands of a trial that takes `evisor` or `node` as its first argument. */
export const both = (peer, name, ...args) => ({
  evisor: node(name, 'evisor', ...args),
  [peer]: node(name, 'node', ...args),
});
export const perl = (...args) => ['perl', trial('timers.pl'), ...args];

let compiled;
export function c(...args) {
  if (!compiled) {
    const { header, library } = findLibev();
    compiled = join(scratch, 'libev');
    const flags = ['-O2', `-I${dirname(header)}`, `-Wl,-rpath,${dirname(library)}`];
    execFileSync('cc', [...flags, '-o', compiled, trial('libev.c'), library]);
  }
  return [compiled, ...args];
}

/** Runs each command `rounds` times, taking turns. Gives each one's median: a number, or an object of them. */
export function contest(commands, rounds = 5) {
  const present = Object.entries(commands).filter(([name]) => has(name));
  const results = present.map(() => []);
  for (let round = 0; round < rounds; round++) {
    present.forEach(([, [file, ...args]], index) => {
      results[index].push(JSON.parse(execFileSync(file, args.map(String), { timeout: 600_000 })));
    });
  }
  return Object.fromEntries(present.map(([name], index) => [name, middle(results[index])]));
}

function middle(results) {
  if (results.length === 1) return results[0];
  if (typeof results[0] === 'number') return median(results);
  return mapValues(results[0], (_, key) => median(results.map((result) => result[key])));
}

/** One of the several figures that each contender has reported. */
export const pick = (results, key) => mapValues(results, (figures) => figures[key]);
export const grouped = (count) => count.toLocaleString('en');

export function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
}
