import { resolve } from 'node:path';
import { checkBoolean, checkInteger, isObject, toPath, wrongType } from '../../../loop/index.js';
import { checkSpawnOptions } from '../../../process/index.js';
import { parseEnv } from '../../services/env/env-file.js';
import { type FileError, readText } from '../../services/env/text.js';
import { at, naming, oneOrMany, Reader } from '../../spec/reader.js';
import type { Core, Feature, Part } from './feature.js';

type Env = Core['env'];

interface EnvFile {
  readonly path: string;
  readonly name: string;
  readonly optional: boolean;
  readonly expand: boolean;
}

interface Plan {
  readonly defaults: Env;
  readonly files: readonly EnvFile[];
  readonly counted: readonly [name: string, first: number][];
  /** The warnings that were given, so that a restart does not repeat them. */
  readonly told: Set<string>;
}

/** `defaultEnv`, `envFile` and `instanceEnv`: the variables of a run, besides those of `env`. */
export const variables: Feature = {
  name: 'variables',
  options: ['envFile', 'defaultEnv', 'instanceEnv'],
  read(spec, { options: { cwd } }) {
    if (!variables.options.some((key) => spec.has(key))) return undefined;
    const checkEnv = (env: unknown): unknown => naming(spec.owner, () => checkSpawnOptions({ env }, 'the options'));
    const entriesOf = (key: string): [string, unknown][] =>
      spec.get(key, (value, name) => {
        if (!isObject(value)) throw wrongType(name, 'an object', value);
        checkEnv(value);
        return Object.entries(value);
      }) ?? [];
    const folder = cwd === undefined ? '' : toPath(cwd, 'cwd');
    const plan: Plan = {
      defaults: Object.fromEntries(entriesOf('defaultEnv')) as Env,
      files:
        spec.get(
          'envFile',
          oneOrMany((value, name) => readFile(value, name, spec.owner, folder)),
        ) ?? [],
      counted: entriesOf('instanceEnv').map(([name, first]) => [
        name,
        at('instanceEnv', () => at(name, () => checkInteger(first, spec.nameOf(`instanceEnv.${name}`), 0))),
      ]),
      told: new Set(),
    };
    return (run): Part => ({ prepare: () => setVariables(run, plan) });
  },
};

function readFile(value: unknown, name: string, owner: string, folder: string): EnvFile {
  const isPath = !isObject(value) || value instanceof URL;
  const file = new Reader(isPath ? {} : value, owner, 'envFile.').allow(['path', 'optional', 'expand']);
  const path = isPath ? toPath(value, name) : file.need('path', toPath);
  return {
    path: resolve(folder, path),
    name: path,
    optional: file.get('optional', checkBoolean) ?? false,
    expand: file.get('expand', checkBoolean) ?? false,
  };
}

function setVariables({ env, host }: Core, { defaults, files, counted, told }: Plan): void {
  for (const [name, first] of counted) env[name] = first + (host.instance ?? 1) - 1;
  const own = { ...env };
  let weaker = defaults;
  for (const file of files) {
    const valueOf = (name: string, above: string | undefined): string | undefined => {
      if (above !== undefined && !Object.hasOwn(own, name)) return above;
      return [own, weaker, process.env].find((source) => Object.hasOwn(source, name))?.[name]?.toString();
    };
    const found = parseEnv(textOf(file), file.name, {
      expand: file.expand && valueOf,
      onWarning({ line, problem, kind }) {
        const message = `${file.name}:${line}: ${problem}${kind === 'unexpanded' ? ' without "expand: true"' : ''}`;
        if (!told.has(message)) host.emit('warning', { message, error: undefined });
        told.add(message);
      },
    });
    weaker = { ...weaker, ...found };
  }
  Object.assign(env, weaker, own);
}

function textOf({ path, name, optional }: EnvFile): string {
  try {
    return readText(path, name, false);
  } catch (error) {
    if (optional && ((error as FileError).cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') return '';
    throw error;
  }
}
