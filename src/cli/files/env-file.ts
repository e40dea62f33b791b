import { type EnvFileOptions, readEnvFile as readWithLibrary } from '../../index.js';
import { asMisuse, type Source } from './text.js';
import type { Warnings } from './warnings.js';

export type Variables = Record<string, string>;

export function readEnvFile({ path, name }: Source, options: EnvFileOptions = {}): Variables {
  return asMisuse(() => readWithLibrary(path, { ...options, name }));
}

/** What the files add to the `real` environment, which wins over them as a later file does over an earlier one. */
export function readVariables(
  sources: readonly Source[],
  real: NodeJS.ProcessEnv,
  expands: boolean,
  warnings: Warnings,
): Variables {
  const variables = new Map<string, string>();
  let hinted = false;
  for (const source of sources) {
    const found = readEnvFile(source, {
      expand: expands && ((name, above) => (Object.hasOwn(real, name) ? real[name] : (above ?? variables.get(name)))),
      onWarning({ line, problem, kind }) {
        const place = { file: source.name, line };
        if (kind !== 'unexpanded') return warnings.add(place, problem);
        if (!hinted) warnings.add(place, `${problem}. Add --expand, or put it in single quotes to keep it as it is`);
        hinted = true;
      },
    });
    for (const [name, value] of Object.entries(found)) if (!Object.hasOwn(real, name)) variables.set(name, value);
  }
  return Object.fromEntries(variables);
}
