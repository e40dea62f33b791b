import { type Stats, statSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { Supervisor, type SupervisorSpec } from '../../index.js';
import { adapt } from '../adapt.js';
import { badFile, Failure, reasonOf, Status } from '../failure.js';
import { namedPath, presentFolder } from '../folder.js';
import { type ProgramOptions, programSpec } from '../program.js';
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
export interface ProjectOptions extends ProcfileOptions, ProgramOptions {
  envFile?: string[];
}

/** What the files said at one time. */
export interface Version {
  /** The spec as the file has it. */
  readonly written: SupervisorSpec;
  /** The same as it runs: with the variables of the .env files, and adapted to the folder and the flags. */
  readonly spec: SupervisorSpec;
  /** A tree of that spec, at rest. */
  readonly app: Supervisor;
  /** What `process.env` must have for it. Only tasks, objects and threads need anything there. */
  readonly shared: Variables;
}

/** The file that describes a tree, with its .env files. Making one moves this process into the file's folder. */
export class Project {
  /** For a command after `--`, the name is its program's and the path is the folder. */
  readonly file: Source;
  /** As the user named it, with its links kept. */
  readonly folder: string;
  readonly format: 'yaml' | 'json' | 'module' | 'procfile' | 'program';
  readonly #options: ProjectOptions;
  readonly #envFiles: Source[] | undefined;
  readonly #real = { ...process.env };
  #shared: Variables = {};

  constructor(file: string | undefined, options: ProjectOptions) {
    const { program } = options;
    this.file = program ? { name: program[0].split(/\s/)[0], path: presentFolder() } : toSource(findFile(file));
    this.folder = program ? this.file.path : dirname(this.file.path);
    this.format = program ? 'program' : formatOf(this.file.path);
    this.#options = options;
    this.#envFiles = options.envFile?.map(toSource);
    const flag = (['formation', 'port'] as const).find((name) => options[name] !== undefined);
    if (flag && this.format !== 'procfile') {
      const instead = flag === 'port' ? 'set PORT in "env"' : 'use "instances"';
      throw new Failure(Status.misuse, `--${flag} is for a Procfile. In ${this.file.name}, ${instead}`);
    }
    this.enter();
  }

  /** The files that `read()` begins with. */
  get sources(): Source[] {
    return [...(this.format === 'program' ? [] : [this.file]), ...this.#envSources()];
  }

  /** Moves this process to where the folder's name leads now. */
  enter(): void {
    try {
      process.chdir(this.folder);
    } catch (error) {
      throw new Failure(Status.failed, `cannot enter ${this.folder}: ${reasonOf(error)}`);
    }
    process.env.PWD = this.folder;
  }

  /** Reads and checks the files as they are now. */
  async read(): Promise<Version> {
    this.enter();
    const variables = this.#readVariables();
    const { spec: written } = checkDraft(await this.#readDraft(variables), this.file.name);
    const setting = { folder: this.folder, format: this.format, options: this.#options };
    const spec = adapt(withVariables(written, variables), setting);
    return { written, spec, app: new Supervisor(spec), shared: hasGuests(spec) ? variables : {} };
  }

  /** Puts these variables into `process.env`, in place of those that were put there before. */
  share(variables: Variables): void {
    for (const name of Object.keys(this.#shared)) delete process.env[name];
    Object.assign(process.env, (this.#shared = variables));
  }

  #envSources(): Source[] {
    const name = this.format === 'program' ? '.env' : join(dirname(this.file.name), '.env');
    const beside = { path: join(this.folder, '.env'), name };
    // A folder of that name is a Python virtual environment.
    return this.#envFiles ?? (statsOf(beside)?.isDirectory() === false ? [beside] : []);
  }

  #readVariables(): Variables {
    const variables = this.#envSources().flatMap((source) => Object.entries(readEnvFile(source)));
    return Object.fromEntries(variables.filter(([name]) => !Object.hasOwn(this.#real, name)));
  }

  async #readDraft(variables: Variables): Promise<Draft> {
    const { file, format } = this;
    if (format === 'program') return { spec: programSpec(this.#options), lineOf: () => undefined };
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
  const fix = `Name a file, give a command after --, or create one of these: ${DEFAULT_FILES.join(', ')}`;
  throw new Failure(Status.misuse, `found nothing to run in ${resolve(given)}. ${fix}`);
}

function formatOf(path: string): Project['format'] {
  const extension = extname(path).toLowerCase();
  if (/^\.ya?ml$/.test(extension)) return 'yaml';
  if (/^\.[cm]?[jt]s$/.test(extension)) return 'module';
  return extension === '.json' ? 'json' : 'procfile';
}

function toSource(name: string): Source {
  return { name, path: namedPath(name) };
}

function statsOf({ path, name }: Source): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    throw badFile(name, undefined, `cannot be read: ${reasonOf(error)}`);
  }
}
