import { type ChildSpec, type EnvFile, type SpecError, Supervisor, type SupervisorSpec } from '../../index.js';
import { badFile, Failure, messageOf, Status } from '../failure.js';
import type { Draft, Location } from './draft.js';
import type { Variables } from './env-file.js';
import { oddSpaces, unquoteNumbers } from './lenience.js';
import type { Place, Warnings } from './warnings.js';

const CHILDREN = 'List the programs under "children", each with an "id" and a "command"';
const COMMAND = 'A program goes in "command"';
// By the key that is wrong. Most are what pm2 and Compose call things, which no search for a near spelling would find.
const HINTS = new Map([
  ['apps', CHILDREN],
  ['services', CHILDREN],
  ['processes', CHILDREN],
  ['script', COMMAND],
  ['cmd', COMMAND],
  ['run', COMMAND],
  ['start', COMMAND],
  ['environment', 'Variables go in "env"'],
  ['env', 'Give each variable as NAME: value'],
  ['depends_on', 'Children start in the order of the list, each when the one before is ready'],
  ['autorestart', 'Use "restart"'],
  ['healthcheck', 'Use "health"'],
]);

/** Has the library check a spec, and puts the file and the line before what it finds. */
export function checkDraft(draft: Draft, file: string, warnings: Warnings): SupervisorSpec {
  const placeOf = (location: Location): Place => ({
    file: draft.fileOf?.(location) ?? file,
    line: draft.lineOf(location),
  });
  const spec = draft.spec as SupervisorSpec;
  if (typeof spec !== 'object' || spec === null || Array.isArray(spec)) {
    throw badFile(file, draft.lineOf([]), `does not describe a tree. ${CHILDREN}`);
  }
  try {
    unquoteNumbers(spec);
    new Supervisor(spec);
  } catch (error) {
    const { location = [] } = error as Partial<SpecError>;
    // Variables may be secrets, even where they are written wrongly.
    const isSecret = location.includes('env') || location.includes('defaultEnv');
    const problem = isSecret ? messageOf(error).replace(/, but is .*/s, '') : messageOf(error);
    const hint = hintFor(location, problem);
    const sentence = problem.replace(/\.? (?:Did you mean|Known options:) .*|\.$/, '');
    const place = placeOf(location);
    throw badFile(place.file, place.line, hint ? `${sentence}. ${hint}` : problem);
  }
  for (const { location, problem } of oddSpaces(spec)) warnings.add(() => placeOf(location), problem);
  return spec;
}

/** The mistake of a file that has no children. */
export function nothingToRun(draft: Draft, file: string): Error {
  return badFile(file, draft.lineOf(['children']), `has nothing to run. ${CHILDREN}`);
}

/** Keeps the children of the root that `--only` names. */
export function withOnly(spec: SupervisorSpec, lists: readonly string[] | undefined): SupervisorSpec {
  if (!lists || !spec.children) return spec;
  const ids = new Set(spec.children.map(({ id }) => id));
  const wanted = new Set(lists.flatMap((list) => (ids.has(list) ? list : list.split(',').map((id) => id.trim()))));
  const unknown = [...wanted].find((id) => !ids.has(id));
  if (unknown !== undefined) {
    throw new Failure(Status.misuse, `--only has "${unknown}", but the children are ${[...ids].join(', ')}`);
  }
  return { ...spec, children: spec.children.filter(({ id }) => wanted.has(id)) };
}

/** Puts variables into the spec of each process, so that an upgrade sees when they change. Its own win. */
export function withVariables<Spec extends SupervisorSpec | ChildSpec>(
  spec: Spec,
  variables: Variables,
  expand = false,
): Spec {
  if ('command' in spec && spec.command) {
    const key = spec.envFile || spec.defaultEnv ? 'defaultEnv' : 'env';
    const envFile = expand && spec.envFile && [spec.envFile].flat().map(expanding);
    return { ...spec, [key]: { ...variables, ...spec[key] }, ...(envFile && { envFile }) };
  }
  if (!spec.children) return spec;
  return { ...spec, children: spec.children.map((child) => withVariables(child, variables, expand)) };
}

/** `--expand` is for a child's own files too, unless they say otherwise. */
function expanding(file: EnvFile): EnvFile {
  return typeof file === 'string' || file instanceof URL ? { path: file, expand: true } : { expand: true, ...file };
}

/** Whether any child runs inside this process. */
export function hasGuests(spec: SupervisorSpec | ChildSpec): boolean {
  return spec.children?.some(hasGuests) ?? !('command' in spec && spec.command);
}

function hintFor(location: SpecError['location'], problem: string): string | undefined {
  const key = String(location.at(-1));
  if (key === 'children' && problem.includes('an array')) return 'Write a list, in which each child has an "id"';
  if (key === 'id' && problem.endsWith('undefined')) return 'Name the child with "id"';
  if (/must be an? (?:integer|number)\b.*, but is '\d+'$/.test(problem)) return 'Remove the quotes';
  if (/but is '[^']*\$[{\w]/.test(problem)) return 'Variables are expanded only in a command, by the shell';
  return HINTS.get(key);
}
