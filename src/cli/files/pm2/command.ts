import { closeSync, constants, openSync, readSync, type Stats, statSync } from 'node:fs';
import { basename, extname, isAbsolute, resolve } from 'node:path';
import { orElse } from '../../failure.js';
import { pathFrom } from '../translation.js';
import type { App } from './app.js';

/** What an app runs, and where. */
export interface Program {
  readonly command: string[];
  /** An absolute path. */
  readonly cwd: string;
  /** The name of the interpreter, if it has one. */
  readonly runtime: string | undefined;
}

const SOURCE_MAPS = '--enable-source-maps';
// Of several, the first that is installed.
const INTERPRETERS = new Map<string, string[]>([
  ['.sh', ['bash', 'sh']],
  ['.py', ['python', 'python3']],
  ['.rb', ['ruby']],
  ['.php', ['php']],
  ['.pl', ['perl']],
  ['.coffee', ['coffee']],
  ['.ls', ['lsc']],
  ['.ts', ['bun', 'ts-node', 'tsx', 'node']],
  ['.tsx', ['bun', 'ts-node', 'tsx']],
  ...['.js', '.cjs', '.mjs', '.cts', '.mts'].map((extension): [string, string[]] => [extension, ['node']]),
]);

export function programOf(app: App, script: string): Program {
  const cwd = folderOf(app, script);
  const { PATH = '' } = app.setting.env;
  const which = (name: string): string | undefined =>
    [...PATH.split(':'), `${app.setting.folder}/node_modules/.bin`]
      .map((folder) => resolve(cwd, folder, name))
      .find(isFile);
  const path = resolve(cwd, script);
  const isThere = exists(path);

  if (/\s/.test(script) && !isThere) {
    for (const key of ['args', 'node_args'] as const) {
      if (app.words(key).length > 0)
        app.warn(key, `"${key}" is ignored, as by pm2, since "script" is a command line. Put them there`);
    }
    return { command: [which('bash') ? 'bash' : 'sh', '-c', script], cwd, runtime: undefined };
  }

  const isOnPath = !isThere && !script.includes('/') && !INTERPRETERS.has(extname(script));
  const file = isOnPath ? which(script) : path;
  if (script === 'serve' && !(file && exists(file))) {
    app.warn('script', 'pm2\'s own file server is not here. Install a program named "serve", and give it "args"');
  }
  const flags = app.words('node_args');
  let interpreter = app.text('interpreter');
  if (interpreter?.startsWith('node@')) {
    app.warn('interpreter', `the version in "${interpreter}" is ignored. Give the path of that Node`);
    interpreter = 'node';
  }
  if (!interpreter) {
    const known = INTERPRETERS.get(extname(script));
    interpreter = known ? (known.find(which) ?? known[0]) : interpreterByContent(file, flags.length > 0);
  }

  const local = isAbsolute(script) ? script : pathFrom(cwd, path);
  const args = app.words('args');
  if (interpreter === 'none') {
    if (flags.length > 0) app.warn('node_args', 'there is no interpreter to take these arguments. Set "interpreter"');
    return {
      command: [isOnPath ? script : local.includes('/') ? local : `./${local}`, ...args],
      cwd,
      runtime: undefined,
    };
  }
  const runtime = basename(interpreter);
  if (runtime === 'node' && app.flag('source_map_support') && !flags.includes(SOURCE_MAPS)) flags.push(SOURCE_MAPS);
  // Under an init system, the PATH often lacks the very Node that runs this.
  if (interpreter === 'node' && !which('node')) interpreter = process.execPath;
  const operand = isOnPath ? (file ?? script) : local.replace(/^-/, './-');
  return { command: [interpreter, ...flags, operand, ...args], cwd, runtime };
}

/** pm2 goes from where it was called. What it would not find there may lie beside the file. */
function folderOf(app: App, script: string): string {
  const { origin, folder } = app.setting;
  const cwd = app.text('cwd') ?? '';
  const candidates = [resolve(origin, cwd), resolve(folder, cwd)];
  return candidates.find((each) => exists(resolve(each, script))) ?? candidates.find(exists) ?? candidates[0];
}

/** For a file whose name does not tell. pm2 gives Node whatever is not a binary, which suits no other script. */
function interpreterByContent(path: string | undefined, hasFlags: boolean): string {
  const stats = path === undefined ? undefined : statsOf(path);
  // Express's generator writes bin/www.
  if (!path || !stats) return hasFlags || path?.endsWith('/bin/www') ? 'node' : 'none';
  if (!stats.isFile()) return 'node';
  const start = startOf(path);
  const isRunnable = (stats.mode & 0o111) !== 0;
  if (/^#!.*\bnode\b/.test(start)) return hasFlags || !isRunnable ? 'node' : 'none';
  return start.startsWith('#!') || start.startsWith('\x7fELF') || (start === '' && isRunnable) ? 'none' : 'node';
}

/** Gives '' for a file that cannot be read. */
function startOf(path: string): string {
  const bytes = Buffer.alloc(128);
  let fd: number | undefined;
  try {
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return bytes.toString('latin1', 0, readSync(fd, bytes));
  } catch {
    return '';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function isFile(path: string): boolean {
  return statsOf(path)?.isFile() ?? false;
}

function exists(path: string): boolean {
  return statsOf(path) !== undefined;
}

function statsOf(path: string): Stats | undefined {
  return orElse<Stats | undefined>(() => statSync(path), undefined);
}
