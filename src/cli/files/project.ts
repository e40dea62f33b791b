import { type Stats, statSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { Supervisor, type SupervisorSpec } from '../../index.js';
import { badFile, Failure, reasonOf, Status } from '../failure.js';
import type { Draft } from './draft.js';
import { readEnvFile, type Variables } from './env-file.js';
import { readModule } from './module.js';
import { type ProcfileOptions, readProcfile } from './procfile.js';
import { checkDraft, hasGuests, withVariables } from './spec.js';
import type { Source } from './text.js';
import { readYaml } from './yaml.js';

export const DEFAULT_FILES = [
  'evisor.yaml',
  'evisor.yml',
  'evisor.json',
  'evisor.config.js',
  'evisor.config.mjs',
  'Procfile',
];

/** The flags that say how to read the files. */
export interface ProjectOptions extends ProcfileOptions {
  envFile?: string[];
}

/** What the files said at one time. */
export interface Version {
  /** The spec as the file has it. */
  readonly written: SupervisorSpec;
  /** The same, with the variables of the .env files. */
  readonly spec: SupervisorSpec;
  /** A tree of that spec, at rest. */
  readonly app: Supervisor;
  /** What `process.env` must have for it. Only tasks, objects and threads need anything there. */
  readonly shared: Variables;
}

/** The file that describes a tree, with its .env files. Making one moves this process into the file's folder. */
export class Project {
  readonly file: Source;
  readonly format: 'yaml' | 'json' | 'module' | 'procfile';
  readonly #options: ProjectOptions;
  readonly #envFiles: Source[] | undefined;
  readonly #real = { ...process.env };
  #shared: Variables = {};

  constructor(file: string | undefined, options: ProjectOptions) {
    this.file = toSource(findFile(file));
    this.format = formatOf(this.file.path);
    this.#options = options;
    this.#envFiles = options.envFile?.map(toSource);
    const flag = (['formation', 'port'] as const).find((name) => options[name] !== undefined);
    if (flag && this.format !== 'procfile') {
      const instead = flag === 'port' ? 'set PORT in "env"' : 'use "instances"';
      throw new Failure(Status.misuse, `--${flag} is for a Procfile. In ${this.file.name}, ${instead}`);
    }
    process.chdir(dirname(this.file.path));
    process.env.PWD = process.cwd();
  }

  /** Reads and checks the files as they are now. */
  async read(): Promise<Version> {
    const variables = this.#readVariables();
    const { spec: written, app } = checkDraft(await this.#readDraft(variables), this.file.name);
    if (Object.keys(variables).length === 0) return { written, spec: written, app, shared: {} };
    const spec = withVariables(written, variables);
    return { written, spec, app: new Supervisor(spec), shared: hasGuests(spec) ? variables : {} };
  }

  /** Puts these variables into `process.env`, in place of those that were put there before. */
  share(variables: Variables): void {
    for (const name of Object.keys(this.#shared)) delete process.env[name];
    Object.assign(process.env, (this.#shared = variables));
  }

  #readVariables(): Variables {
    const beside = { path: join(dirname(this.file.path), '.env'), name: join(dirname(this.file.name), '.env') };
    // A folder of that name is a Python virtual environment.
    const sources = this.#envFiles ?? (statsOf(beside)?.isDirectory() === false ? [beside] : []);
    const variables = sources.flatMap((source) => Object.entries(readEnvFile(source)));
    return Object.fromEntries(variables.filter(([name]) => !Object.hasOwn(this.#real, name)));
  }

  async #readDraft(variables: Variables): Promise<Draft> {
    const { file, format } = this;
    if (format === 'procfile') return readProcfile(file, this.#options, this.#real.PORT ?? variables.PORT);
    if (format !== 'module') return readYaml(file, format);
    const before = this.#shared;
    this.share(variables);
    return readModule(file).finally(() => this.share(before));
  }
}

function findFile(given = '.'): string {
  const stats = statsOf(toSource(given));
  if (!stats) throw badFile(given, undefined, 'there is no such file');
  if (!stats.isDirectory()) return given;
  const found = DEFAULT_FILES.map((name) => join(given, name)).find((name) => statsOf(toSource(name)));
  if (found) return found;
  const fix = `Name a file, or create one of these: ${DEFAULT_FILES.join(', ')}`;
  throw new Failure(Status.misuse, `found nothing to run in ${resolve(given)}. ${fix}`);
}

function formatOf(path: string): Project['format'] {
  const extension = extname(path).toLowerCase();
  if (/^\.ya?ml$/.test(extension)) return 'yaml';
  if (/^\.[cm]?[jt]s$/.test(extension)) return 'module';
  return extension === '.json' ? 'json' : 'procfile';
}

function toSource(name: string): Source {
  return { name, path: resolve(name) };
}

function statsOf({ path, name }: Source): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    throw badFile(name, undefined, `cannot be read: ${reasonOf(error)}`);
  }
}
