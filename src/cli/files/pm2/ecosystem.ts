import { basename, extname } from 'node:path';
import type { ChildSpec } from '../../../index.js';
import { badFile } from '../../failure.js';
import type { Draft, Location } from '../draft.js';
import { isRecord, type Setting, type Translation } from '../translation.js';
import { App } from './app.js';
import { childOf, ORIGINS } from './child.js';
import { meaningOf } from './keys.js';

const EXAMPLE = 'such as { name: "web", script: "server.js" }';

/** Whether a file's value is pm2's: `{ apps }`, a list of apps, or one app. */
export function isEcosystem(value: unknown): boolean {
  if (Array.isArray(value)) return value.some((app) => isRecord(app) && 'script' in app);
  return isRecord(value) && !('children' in value) && ('apps' in value || 'script' in value);
}

/** The same, as far as the text tells before it is parsed or run. */
export function looksLikeEcosystem(text: string): boolean {
  return /\b(?:apps|script)['"]?\s*[:=,}]/.test(text) && !/\bchildren['"]?\s*[:,}]/.test(text);
}

/** `envName` is that of `--env`. */
export function translateEcosystem(draft: Draft, setting: Setting, envName: string | undefined): Translation {
  const { file, warnings } = setting;
  const root = draft.spec as Record<string, unknown>;
  const apps = appsOf(draft, setting);
  const deployed = envName === undefined ? undefined : deployedVariables(root, envName);
  const section = `env_${envName}`;
  if (envName !== undefined && !deployed && !apps.some((app) => section in app.values)) {
    const known = new Set(apps.flatMap((app) => Object.keys(app.values).filter((key) => key.startsWith('env_'))));
    const others = known.size > 0 ? `The file has ${[...known].join(', ')}` : 'Add it, or leave the flag out';
    warnings.add({ file: file.name }, `no app has "${section}", so --env ${envName} sets nothing. ${others}`);
  }

  const ids = new Map<string, number>();
  const children = apps.map((app): ChildSpec => {
    const script = app.text('script')?.trim();
    if (!script)
      throw badFile(file.name, app.lineOf('script'), 'an app has no "script". Name the file or program to run');
    const name = nameOf(app, script, envName);
    const variables = { name, ...app.variables('env'), ...deployed, ...(envName && app.variables(section)) };
    return { id: idOf(app, name, ids), ...childOf(app, script, variables) };
  });
  return {
    tool: 'pm2',
    spec: { parallelStart: true, children },
    lineOf: ([, index, option]) => apps[index as number]?.lineOf(...(ORIGINS[option] ?? [])),
  };
}

function appsOf(draft: Draft, setting: Setting): App[] {
  const { file, warnings } = setting;
  const root = draft.spec as Record<string, unknown>;
  const outer: Location = 'apps' in root ? ['apps'] : [];
  for (const key of outer.length > 0 ? Object.keys(root) : []) {
    if (key === 'apps' || key === '$schema') continue;
    let instead = meaningOf(key) || key.startsWith('env_') ? 'Move it into an app' : 'Remove it';
    if (key === 'deploy')
      instead = 'Copy the code with a tool of your choice, then run "evisor upgrade" or "evisor reload"';
    const problem = key === 'deploy' ? '"deploy" is not carried out' : `"${key}" is ignored beside "apps", as by pm2`;
    warnings.add(() => ({ file: file.name, line: draft.lineOf([key]) }), `${problem}. ${instead}`);
  }
  const list = outer.length > 0 ? root.apps : root;
  const items: unknown[] = Array.isArray(list) ? list : [list];
  if (items.length === 0) throw badFile(file.name, draft.lineOf(outer), `has nothing to run. Add an app, ${EXAMPLE}`);
  return Array.from(items, (values, index) => {
    const location = Array.isArray(list) ? [...outer, index] : outer;
    if (!isRecord(values)) throw badFile(file.name, draft.lineOf(location), `an app must be an object, ${EXAMPLE}`);
    return new App(values, setting, (keys) => draft.lineOf([...location, ...keys]));
  });
}

/** `--env NAME` also gives every app the variables of `deploy.NAME.env`. */
function deployedVariables({ deploy }: Record<string, unknown>, name: string): Record<string, unknown> | undefined {
  const target = isRecord(deploy) ? deploy[name] : undefined;
  return isRecord(target) && isRecord(target.env) ? target.env : undefined;
}

function nameOf(app: App, script: string, envName: string | undefined): string {
  const [program] = script.split(/\s/);
  const name = app.text('name') ?? basename(program, extname(program));
  const prefix = app.text('name_prefix');
  return `${prefix ? `${prefix}:` : ''}${name}${envName && app.flag('append_env_to_name') ? `-${envName}` : ''}`;
}

/** `taken` has the number of apps that wanted each id. */
function idOf(app: App, name: string, taken: Map<string, number>): string {
  const plain = name.replaceAll('/', '-');
  let id = plain;
  while (taken.has(id)) id = `${plain}-${taken.set(plain, taken.get(plain)! + 1).get(plain)}`;
  taken.set(id, 1);
  const reason = id === plain ? 'an id has no slash' : 'another app has that name';
  if (id !== name) app.warn('name', `"${name}" gets the id "${id}", since ${reason}. Give it a "name" of your choice`);
  return id;
}
