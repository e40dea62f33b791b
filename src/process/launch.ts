import { addon } from '../loop/addon.js';
import { toPath } from '../loop/arguments.js';
import { inheritsNatively, variablesBlock } from './environment.js';
import type { Identity } from './identity.js';
import { launchError } from './launch-errors.js';
import { toUmask, type SpawnOptions } from './options.js';
import type { Plumbing } from './stdio.js';

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';
// Places in the array of numbers that goes to native/spawn.cc and back, as native/launch.h has them.
const Field = {
  uid: 0,
  gid: 1,
  umask: 2,
  terminal: 3,
  tethered: 4,
  pidVariable: 5,
  inherit: 6,
  ownPipes: 7,
  step: 8,
  file: 9,
  lifeline: 10,
  count: 12,
};

// These are used again, since a new typed array is given memory of its own when the addon first sees it.
const fields = new Int32Array(Field.count);
const threeFds = new Int32Array(3);

/** A child that has begun to run its program. */
export interface Launched {
  pid: number;
  /** Closing either descriptor kills the child's process group. There are none for a detached child. */
  lifeline: number[];
}

/** Starts the program, or throws an error that names what was in the way. */
export function launch(
  file: string,
  args: string[],
  options: SpawnOptions,
  identity: Identity,
  plumbing: Plumbing,
): Launched {
  const { umask, detached = false, pidEnv } = options;
  const env = { ...identity.env, ...options.env, ...(pidEnv !== undefined && { [pidEnv]: undefined }) };
  const files = file.includes('/') ? [file] : onPath(file, Object.hasOwn(env, 'PATH') ? env.PATH : process.env.PATH);
  const cwd = options.cwd === undefined ? '' : toPath(options.cwd, 'cwd');
  const variables = (pidEnv === undefined ? '' : `${pidEnv}=\0`) + variablesBlock(env);

  fields.fill(0);
  fields[Field.uid] = identity.uid ?? -1;
  fields[Field.gid] = identity.gid ?? -1;
  fields[Field.umask] = umask === undefined ? -1 : toUmask(umask, 'umask');
  fields[Field.terminal] = plumbing.slave;
  fields[Field.tethered] = Number(!detached);
  fields[Field.pidVariable] = Number(pidEnv !== undefined);
  fields[Field.inherit] = Number(inheritsNatively());
  fields[Field.ownPipes] = plumbing.ownPipes;
  const { childFds } = plumbing;
  const fds = childFds.length === 3 ? threeFds : new Int32Array(childFds.length);
  fds.set(childFds);
  const pid = addon.spawn(block(files), block([file, ...args]), variables, cwd, fds, identity.groups, fields);
  if (pid > 0) return { pid, lifeline: detached ? [] : [fields[Field.lifeline], fields[Field.lifeline + 1]] };

  throw launchError(pid, fields[Field.step], { file, files, culprit: files[fields[Field.file]], cwd, options });
}

function onPath(file: string, path: string | number | boolean = DEFAULT_PATH): string[] {
  return String(path)
    .split(':')
    .map((folder) => `${folder || '.'}/${file}`);
}

function block(strings: string[]): string {
  return `${strings.join('\0')}\0`;
}
