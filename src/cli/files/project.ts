import { type Stats, statSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { Supervisor, type SupervisorSpec } from '../../index.js';
import { adapt } from '../adapt.js';
import { badFile, Failure, reasonOf, Status } from '../failure.js';
import { namedPath, presentFolder } from '../folder.js';
import { type ProgramOptions, programSpec } from '../program.js';
import { readVariables, type Variables } from './env-file.js';
import { DEFAULT_FILES } from './names.js';
import type { ProcfileOptions } from './procfile.js';
import { type Format, readFile, type Reading } from './reading.js';
import { checkDraft, hasGuests, nothingToRun, withOnly, withVariables } from './spec.js';
import type { Source } from './text.js';
import type { Translation } from './translation.js';
import { Warnings } from './warnings.js';

/** The flags that say how to read the files. */
export interface ProjectOptions extends ProcfileOptions, ProgramOptions {
  envFile?: string[];
  expand?: boolean;
  /** Names the `env_NAME` of pm2's apps. */
  env?: string;
  only?: string[];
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
  /** A line for each thing in the files that is not used, or may not mean what was meant. */
  readonly warnings: readonly string[];
  /** What must not be shown where `written` has it. */
  readonly secrets: readonly string[];
}

/** Where a project's files were found, so that a later process need not look for them. */
export interface Place {
  readonly file: Source;
  readonly folder: string;
  readonly format: Project['format'];
  readonly origin: string;
  readonly envFiles?: Source[];
  readonly translation?: Pick<Translation, 'tool' | 'included'>;
}

/** The file that describes a tree, with its .env files. Making one moves this process into the file's folder. */
export class Project {
  /** For a command after `--`, the name is its program's and the path is the folder. */
  readonly file: Source;
  /** As the user named it, with its links kept. */
  readonly folder: string;
  readonly format: Format | 'program';
  readonly #options: ProjectOptions;
  readonly #envFiles: Source[] | undefined;
  readonly #real = { ...process.env };
  /** Where pm2 or supervisord would have been called. */
  readonly #origin: string;
  readonly #exported: Variables = {};
  #shared: Variables = {};
  #translation: Place['translation'];

  constructor(file: string | undefined, options: ProjectOptions, place = findPlace(file, options)) {
    ({ file: this.file, folder: this.folder, format: this.format } = place);
    ({ origin: this.#origin, envFiles: this.#envFiles, translation: this.#translation } = place);
    this.#options = options;
    if (this.format !== 'procfile') this.#refuseProcfileFlags();
    this.enter();
  }

  get place(): Place {
    const { file, folder, format } = this;
    const translation = this.#translation && { tool: this.#translation.tool, included: this.#translation.included };
    return { file, folder, format, origin: this.#origin, envFiles: this.#envFiles, translation };
  }

  /** The files that `read()` begins with. */
  get sources(): Source[] {
    const { included = [], tool } = this.#translation ?? {};
    return [...(this.format === 'program' ? [] : [this.file]), ...included, ...this.#envSources(tool !== undefined)];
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
  async read({ mayBeEmpty = false } = {}): Promise<Version> {
    this.enter();
    const warnings = new Warnings();
    const { draft, variables } = await this.#readDraft(warnings);
    const translation = (this.#translation = 'tool' in draft ? draft : undefined);
    if (translation) this.#refuseProcfileFlags();
    if (this.#options.env !== undefined && translation?.tool !== 'pm2') {
      throw new Failure(Status.misuse, `--env is for a file of pm2's. For ${this.file.name}, use --env-file`);
    }
    const written = withOnly(checkDraft(draft, this.file.name, warnings), this.#options.only);
    if (!written.children?.length) {
      if (!translation) throw nothingToRun(draft, this.file.name);
      const problem = 'has nothing to run. Add a [program:NAME] section, or an [include] that matches one';
      // The included files may be yet to come, as in a build.
      if (!mayBeEmpty) throw badFile(this.file.name, undefined, problem);
      warnings.add({ file: this.file.name }, problem);
    }
    const setting = { folder: this.folder, format: this.format, options: this.#options };
    const spec = adapt(withVariables(written, variables, this.#options.expand), setting);
    const shared = hasGuests(spec) ? variables : {};
    return {
      written,
      spec,
      app: new Supervisor(spec),
      shared,
      warnings: warnings.lines,
      secrets: translation?.secrets ?? [],
    };
  }

  /** Puts these variables into `process.env`, in place of those that were put there before. */
  share(variables: Variables): void {
    for (const name of Object.keys(this.#shared)) delete process.env[name];
    Object.assign(process.env, (this.#shared = variables));
  }

  /** Neither pm2 nor supervisord reads .env, and a program that does so itself may read it otherwise. */
  #envSources(isForeign: boolean): Source[] {
    if (isForeign) return this.#envFiles ?? [];
    const name = this.format === 'program' ? '.env' : join(dirname(this.file.name), '.env');
    const beside = { path: join(this.folder, '.env'), name };
    // A folder of that name is a Python virtual environment.
    return this.#envFiles ?? (statsOf(beside)?.isDirectory() === false ? [beside] : []);
  }

  async #readDraft(warnings: Warnings): Promise<Reading> {
    const { file, format, folder } = this;
    let read: Variables | undefined;
    // Once each, since a file may be a pipe.
    const variablesFor = (isForeign: boolean): Variables => {
      const sources = this.#envSources(isForeign);
      return sources.length === 0
        ? {}
        : (read ??= readVariables(sources, this.#real, !!this.#options.expand, warnings));
    };
    if (format === 'program') {
      return { draft: { spec: programSpec(this.#options), lineOf: () => undefined }, variables: variablesFor(false) };
    }
    const sharing = <T>(variables: Variables, action: () => Promise<T>): Promise<T> => {
      const before = this.#shared;
      this.share(variables);
      return action().finally(() => this.share(before));
    };
    const setting = { file, folder, origin: this.#origin, env: this.#real, warnings };
    return readFile(format, { ...setting, options: this.#options, exported: this.#exported, variablesFor, sharing });
  }

  #refuseProcfileFlags(): void {
    const flag = (['formation', 'port'] as const).find((name) => this.#options[name] !== undefined);
    if (!flag) return;
    const instead = flag === 'port' ? 'set PORT in "env"' : 'use "instances"';
    throw new Failure(Status.misuse, `--${flag} is for a Procfile. In ${this.file.name}, ${instead}`);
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

function findPlace(given: string | undefined, { program, envFile }: ProjectOptions): Place {
  const file = program ? { name: program[0].split(/\s/)[0], path: presentFolder() } : toSource(findFile(given));
  const folder = program ? file.path : dirname(file.path);
  const origin = given === undefined || namedPath(given) !== file.path ? folder : presentFolder();
  return { file, folder, format: program ? 'program' : formatOf(file.path), origin, envFiles: envFile?.map(toSource) };
}
