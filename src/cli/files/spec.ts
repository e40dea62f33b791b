import { type ChildSpec, type SpecError, Supervisor, type SupervisorSpec } from '../../index.js';
import { badFile, messageOf } from '../failure.js';
import type { Draft } from './draft.js';
import type { Variables } from './env-file.js';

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
export function checkDraft(draft: Draft, file: string): { spec: SupervisorSpec; app: Supervisor } {
  const spec = draft.spec as SupervisorSpec;
  if (typeof spec !== 'object' || spec === null || Array.isArray(spec)) {
    throw badFile(file, draft.lineOf([]), `does not describe a tree. ${CHILDREN}`);
  }
  let app: Supervisor;
  try {
    app = new Supervisor(spec);
  } catch (error) {
    const { location = [] } = error as Partial<SpecError>;
    const problem = messageOf(error);
    const hint = hintFor(location, problem);
    const sentence = problem.replace(/\.? (?:Did you mean|Known options:) .*|\.$/, '');
    throw badFile(file, draft.lineOf(location), hint ? `${sentence}. ${hint}` : problem);
  }
  if (!spec.children?.length) throw badFile(file, draft.lineOf(['children']), `has nothing to run. ${CHILDREN}`);
  return { spec, app };
}

/** Puts variables into the spec of each process, so that an upgrade sees when they change. Its own `env` wins. */
export function withVariables<Spec extends SupervisorSpec | ChildSpec>(spec: Spec, variables: Variables): Spec {
  if ('command' in spec && spec.command) return { ...spec, env: { ...variables, ...spec.env } };
  return spec.children ? { ...spec, children: spec.children.map((child) => withVariables(child, variables)) } : spec;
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
