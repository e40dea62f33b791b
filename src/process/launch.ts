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
  const path = Object.hasOwn(env, 'PATH') ? env.PATH : process.env.PATH;
  const files = candidates(file, String(path ?? DEFAULT_PATH));
  const cwd = options.cwd === undefined ? '' : toPath(options.cwd, 'cwd');

  const fields = new Int32Array(Field.count);
  fields[Field.uid] = identity.uid ?? -1;
  fields[Field.gid] = identity.gid ?? -1;
  fields[Field.umask] = umask === undefined ? -1 : toUmask(umask, 'umask');
  fields[Field.terminal] = plumbing.slave;
  fields[Field.tethered] = Number(!detached);
  fields[Field.pidVariable] = Number(pidEnv !== undefined);
  fields[Field.inherit] = Number(inheritsNatively());
  fields[Field.ownPipes] = plumbing.ownPipes;
  const variables = (pidEnv === undefined ? '' : `${pidEnv}=\0`) + variablesBlock(env);
  const pid = addon.spawn(
    block(files),
    block([file, ...args]),
    variables,
    cwd,
    new Int32Array(plumbing.childFds),
    identity.groups,
    fields,
  );
  if (pid > 0) return { pid, lifeline: detached ? [] : [fields[Field.lifeline], fields[Field.lifeline + 1]] };

  throw launchError(pid, fields[Field.step], { file, files, culprit: files[fields[Field.file]], cwd, options });
}

function candidates(file: string, path: string): string[] {
  return file.includes('/') ? [file] : path.split(':').map((folder) => `${folder || '.'}/${file}`);
}

function block(strings: string[]): string {
  return `${strings.join('\0')}\0`;
}
