import { isAbsolute, join } from 'node:path';
import type { ChildSpec, ProcessSpec, SupervisorSpec } from '../index.js';
import { isProcess } from './tree.js';

/** The flags that change every child. */
export interface AdaptOptions {
  watch?: boolean;
  keepGoing?: boolean;
  pty?: boolean;
}

/** What a spec is adapted to. */
export interface Setting {
  readonly folder: string;
  readonly format: string;
  readonly options: object;
}

// Not every file: a program that writes its own database or log would restart itself for ever.
const SOURCES = 'js mjs cjs jsx json ts mts cts tsx coffee py rb php pl lua go rs java kt ex exs sh'.split(' ');

/** Turns the spec of a file into the one that runs, by where the file is and by the flags. */
export function adapt(root: SupervisorSpec, { folder, format, options }: Setting): SupervisorSpec {
  const { watch, keepGoing, pty } = options as AdaptOptions;
  const change = (given: ChildSpec): ChildSpec => {
    let spec = given.children ? { ...given, children: given.children.map(change) } : given;
    if (keepGoing) spec = goingOn(spec, format);
    if (!isProcess(spec)) return spec;
    let child: ProcessSpec = inFolder(spec, folder);
    if (watch) child = watching(child);
    if (pty && !(child.stdin ?? child.stdout ?? child.stderr)) child = { pty: true, ...child };
    return child as ChildSpec;
  };
  return { ...root, children: root.children?.map(change) } as SupervisorSpec;
}

/** A PATH with the programs of the folder's packages at its end. */
export function withLocalPrograms(path = '/usr/local/bin:/usr/bin:/bin', folder: string): string {
  const local = join(folder, 'node_modules/.bin');
  return local.includes(':') || path.split(':').includes(local) ? path : [path, local].filter(Boolean).join(':');
}

/** With a full path, the kernel follows the folder's name anew at each start. */
function inFolder(spec: ProcessSpec, folder: string): ProcessSpec {
  const { cwd: given } = spec;
  const cwd = typeof given === 'string' && !isAbsolute(given) ? `${folder}/${given}` : (given ?? folder);
  const env = { ...spec.env };
  if (typeof env.PATH === 'string') env.PATH = withLocalPrograms(env.PATH, folder);
  if (given !== undefined && typeof cwd === 'string' && !('PWD' in env) && !cwd.includes('/..')) env.PWD = join(cwd);
  return { ...spec, cwd, env };
}

function goingOn(spec: ChildSpec, format: string): ChildSpec {
  const isEntry = format === 'procfile' && isProcess(spec) && spec.ready !== 'exit';
  return { ...spec, optional: true, ...(isEntry && { restart: 'transient' }) };
}

/** A run that ends, well or badly, is not tried again until a file has changed. */
function watching(spec: ProcessSpec): ProcessSpec {
  if (spec.ready === 'exit' || spec.schedule) return spec;
  const watch = spec.watch ?? `**/*.{${SOURCES.join()}}`;
  return { ...spec, watch, optional: true, restart: 'transient', limit: { max: 0 } };
}
