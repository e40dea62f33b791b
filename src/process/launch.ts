import { addon } from '../loop/addon.js';
import { toPath } from '../loop/arguments.js';
import { launchError } from './launch-errors.js';
import type { SpawnOptions } from './options.js';
import type { Plumbing } from './stdio.js';

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';
// These speak of this process's own supervisor and descriptors, and would mislead a child.
const NOT_INHERITED = /^(?:NOTIFY_SOCKET|WATCHDOG_(?:USEC|PID)|LISTEN_(?:FDS|FDNAMES|PID|PIDFDID))$/;
// Places in the array of numbers that goes to native/spawn.cc and back.
const Field = { uid: 0, gid: 1, terminal: 2, tethered: 3, pidVariable: 4, step: 5, file: 6, lifeline: 7, count: 9 };

/** A child that has begun to run its program. */
export interface Launched {
  pid: number;
  /** Closing either descriptor kills the child's process group. There are none for a detached child. */
  lifeline: number[];
}

/** Starts the program, or throws an error that names what was in the way. */
export function launch(file: string, args: string[], options: SpawnOptions, plumbing: Plumbing): Launched {
  const { uid = -1, gid = -1, detached = false, pidEnv } = options;
  const env = pidEnv === undefined ? options.env : { ...options.env, [pidEnv]: undefined };
  const path = env && Object.hasOwn(env, 'PATH') ? env.PATH : process.env.PATH;
  const files = candidates(file, String(path ?? DEFAULT_PATH));
  const cwd = options.cwd === undefined ? '' : toPath(options.cwd, 'cwd');

  const fields = new Int32Array(Field.count);
  fields[Field.uid] = uid;
  fields[Field.gid] = gid;
  fields[Field.terminal] = plumbing.slave;
  fields[Field.tethered] = Number(!detached);
  fields[Field.pidVariable] = Number(pidEnv !== undefined);
  const variables = (pidEnv === undefined ? '' : `${pidEnv}=\0`) + environment(env);
  const pid = addon.spawn(
    block(files),
    block([file, ...args]),
    variables,
    cwd,
    new Int32Array(plumbing.childFds),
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

function environment(changes: SpawnOptions['env'] = {}): string {
  let text = '';
  for (const [name, value] of Object.entries(process.env)) {
    if (value !== undefined && !Object.hasOwn(changes, name) && !NOT_INHERITED.test(name)) text += `${name}=${value}\0`;
  }
  for (const [name, value] of Object.entries(changes)) if (value !== undefined) text += `${name}=${value}\0`;
  return text;
}
