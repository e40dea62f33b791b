import { statSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { safely, toPath } from '../../../loop/index.js';
import type { Feature } from './feature.js';

let known: { readonly identity: string | undefined; readonly name: string | undefined } | undefined;

/** A process starts in what this one's folder's name means now, as after `current` was pointed at a new release. */
export const folder: Feature = {
  name: 'folder',
  options: [],
  read(_spec, { options }) {
    const cwd = options.cwd === undefined ? '' : toPath(options.cwd, 'cwd');
    if (isAbsolute(cwd)) return undefined;
    namedFolder();
    return (run) => ({
      prepare(launch) {
        const name = namedFolder();
        // Otherwise it inherits the folder, which works even if that has gone, or its user cannot reach it by name.
        if (name === undefined || [undefined, known!.identity].includes(identityOf(name))) return;
        launch.options.cwd = cwd ? `${name}/${cwd}` : name;
        if (!cwd && !Object.hasOwn(run.env, 'PWD')) launch.env.PWD = name;
      },
    });
  },
};

/** This process's folder, by the name that it had when first seen: `$PWD`, which keeps links, if that is right. */
function namedFolder(): string | undefined {
  const identity = identityOf('.');
  const { PWD = '' } = process.env;
  if (!known || known.identity !== identity) {
    known = { identity, name: isAbsolute(PWD) && identityOf(PWD) === identity ? PWD : safely(() => process.cwd()) };
  }
  return known.name;
}

function identityOf(path: string): string | undefined {
  const stats = safely(() => statSync(path, { bigint: true }));
  return stats && `${stats.dev} ${stats.ino}`;
}
