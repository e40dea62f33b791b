// Which reader a file goes to, and which variables go with it.
import type { Draft } from './draft.js';
import type { Variables } from './env-file.js';
import { readModule } from './module.js';
import { isEcosystem, looksLikeEcosystem, translateEcosystem } from './pm2/ecosystem.js';
import { readEcosystemJson } from './pm2/json.js';
import { type ProcfileOptions, readProcfile } from './procfile.js';
import { isSupervisord, translateSupervisord } from './supervisord/config.js';
import { readText } from './text.js';
import type { Setting, Translation } from './translation.js';
import { readYaml } from './yaml.js';

/** As a file's name tells. Whether it is pm2's or supervisord's shows only in what it holds. */
export type Format = 'yaml' | 'json' | 'module' | 'procfile';

/** What a file holds, and the variables that its processes get. */
export interface Reading {
  readonly draft: Draft | Translation;
  readonly variables: Variables;
}

/** What a file is read with. Its `env` is the real environment. */
export interface Surroundings extends Setting {
  readonly options: ProcfileOptions & { env?: string };
  /** Those of the .env files that go with a file of evisor's own, or with another tool's. */
  variablesFor(isForeign: boolean): Variables;
  /** Runs `action` with these variables in `process.env`. */
  sharing<T>(variables: Variables, action: () => Promise<T>): Promise<T>;
  /** What a module of pm2's has put into `process.env`. It lasts, since what the module imports may run only once. */
  readonly exported: Variables;
}

export async function readFile(format: Format, around: Surroundings): Promise<Reading> {
  const { file, options, env } = around;
  const text = readText(file);
  const foreign = (translate: (setting: Setting) => Translation): Reading => {
    const variables = { ...around.variablesFor(true), ...around.exported };
    return { draft: translate({ ...around, env: { ...env, ...variables } }), variables };
  };
  let draft: Draft;
  if (format === 'procfile') {
    if (isSupervisord(text)) return foreign((setting) => translateSupervisord(text, setting));
    draft = readProcfile(file, text, options, env.PORT ?? around.variablesFor(false).PORT);
  } else if (format === 'module') draft = await runModule(text, around);
  else draft = (format === 'json' && readEcosystemJson(file, text)) || readYaml(file, text, format);
  if (isEcosystem(draft.spec)) return foreign((setting) => translateEcosystem(draft, setting, options.env));
  return { draft, variables: around.variablesFor(false) };
}

/** The variables that a module is to find depend on whose it is, which is known for sure only once it has run. */
async function runModule(text: string, around: Surroundings): Promise<Draft> {
  const run = (variables: Variables): Promise<Draft> => around.sharing(variables, () => runAfresh(text, around));
  const seemsForeign = looksLikeEcosystem(text);
  const variables = around.variablesFor(seemsForeign);
  const draft = await run(variables);
  if (!seemsForeign || isEcosystem(draft.spec)) return draft;
  const due = around.variablesFor(false);
  return due === variables || Object.keys(due).length === 0 ? draft : run(due);
}

/**
 * pm2 runs its module in a new process each time, and gives the apps that process's variables. So such a module leaves
 * nothing behind here that would hide a change, to a .env file that it loads or to a list that it requires.
 */
async function runAfresh(text: string, { file, exported }: Surroundings): Promise<Draft> {
  const { cache } = process.getBuiltinModule('node:module').createRequire(file.path);
  const loaded = new Set(Object.keys(cache));
  const before = { ...process.env };
  let isForeign = looksLikeEcosystem(text);
  const { log, info } = console;
  // dotenv announces itself, which must not end up among the JSON or YAML on stdout.
  if (isForeign) console.log = console.info = console.error;
  const isMuted = isForeign;
  try {
    const draft = await readModule(file, text);
    isForeign = isEcosystem(draft.spec);
    return draft;
  } finally {
    if (isMuted) Object.assign(console, { log, info });
    for (const path of isForeign ? Object.keys(cache) : []) {
      if (!loaded.has(path) && !path.endsWith('.node')) delete cache[path];
    }
    for (const [name, value] of isForeign ? Object.entries(process.env) : []) {
      if (value === before[name]) continue;
      exported[name] = value!;
      if (before[name] === undefined) delete process.env[name];
      else process.env[name] = before[name];
    }
  }
}
