import type { ChildSpec, SupervisorSpec } from '../../index.js';
import type { Command } from '../command.js';
import { Failure, Status } from '../failure.js';
import { asYaml } from '../files/as-yaml.js';
import { Project, type ProjectOptions } from '../files/project.js';
import { FILE, FILE_FLAGS } from '../flags.js';
import { Colour, painterFor } from '../output/colour.js';
import { complain, print } from '../output/print.js';
import { branches, formatTable, oneLine } from '../output/table.js';
import { fileOrProgram } from '../program.js';
import { readSpec } from '../read-spec.js';

type Spec = SupervisorSpec | ChildSpec;

// These have a column of their own, or rows. Of `env`, which may hold secrets, only PORT is drawn.
const DRAWN_APART = ['id', 'command', 'children', 'strategy', 'env', 'defaultEnv'];

export const command: Command<ProjectOptions & { json?: boolean; yaml?: boolean }> = {
  summary: 'validate the files, and print the tree that they describe',
  operands: FILE,
  flags: [
    ...FILE_FLAGS,
    { syntax: '--json', description: 'print the spec as JSON' },
    { syntax: '--yaml', description: 'print the spec as an evisor.yaml to go on from' },
  ],
  takesProgram: true,
  async perform(invocation) {
    const [file, options] = fileOrProgram(invocation);
    if (options.json && options.yaml) throw new Failure(Status.misuse, 'give --json or --yaml, but not both');
    const project = new Project(file, options);
    const { name } = project.file;
    const { written, warnings, secrets } = await readSpec(project, { mayBeEmpty: true });
    if (warnings.length > 0) await complain(`${warnings.join('\n')}\n`);
    if (options.yaml) await print(asYaml(written, name));
    else await print(options.json ? `${toJson(written)}\n` : `${name} is valid\n${draw(written, secrets)}`);
    // A module may have left something open.
    return project.format === 'module' ? process.exit(Status.ok) : Status.ok;
  },
};

function draw(root: SupervisorSpec, secrets: readonly string[]): string {
  const paint = painterFor(1);
  const nodes = branches<Spec>(root, (spec) => spec.children ?? []);
  return formatTable(
    Array.from(nodes, ([lead, spec]) => {
      const options = optionsOf(spec);
      return [
        lead + (spec.id ?? 'root'),
        `${purposeOf(spec, secrets).replace(/\S+/g, withoutSecrets)}  ${options && paint(Colour.dim, `(${options})`)}`.trim(),
      ];
    }),
  );
}

function purposeOf(spec: Spec, secrets: readonly string[]): string {
  if ('command' in spec && spec.command) {
    const quote = (word: string): string => (/^[\w@%+=:,./-]+$/.test(word) ? word : JSON.stringify(word));
    if (typeof spec.command === 'string') return oneLine(spec.command);
    // One with spaces or quotes has become several words.
    const pieces = secrets.flatMap((secret) => secret.match(/[^\s'"\\]+/g) ?? []).sort((a, b) => b.length - a.length);
    return spec.command
      .map((word) => quote(pieces.reduce((text, piece) => text.replaceAll(piece, '***'), word)))
      .join(' ');
  }
  if ('strategy' in spec && spec.strategy) return spec.strategy;
  return spec.children ? 'one_for_one' : '';
}

function optionsOf(spec: Spec): string {
  const options = Object.entries(spec).filter(([key]) => !DRAWN_APART.includes(key));
  if ('env' in spec) options.unshift(['PORT', spec.env?.PORT]);
  return options
    .flatMap(([key, value]) => (value === undefined ? [] : `${key}: ${withoutSecrets(inBrief(value))}`))
    .join(', ');
}

/** Those of a URL: a password, which may itself have an "@", a token in place of the user, and the query's values. */
function withoutSecrets(text: string): string {
  return text
    .replace(/(\b[a-z][\w+.-]*:\/\/[^/:@]*:)[^/]*@/gi, '$1***@')
    .replace(/(:\/\/)[^\s/:@]+@/g, '$1***@')
    .replace(/(?<=:\/\/[^\s?]*)\?[^\s'"]+/g, (query) => query.replace(/=[^&]+/g, '=***'));
}

function inBrief(value: unknown): string {
  if (typeof value === 'string' || value instanceof URL) return String(value);
  // Inspected, a URL shows its password apart.
  if (Object(value) === value && (value as { http?: unknown }).http instanceof URL) {
    return inBrief({ ...(value as object), http: String((value as { http: URL }).http) });
  }
  return process.getBuiltinModule('node:util').inspect(value, { depth: 1, breakLength: Infinity });
}

/** What JSON cannot hold is named in a string. */
function toJson(spec: SupervisorSpec): string {
  const replace = (key: string, value: unknown): unknown => {
    // The arguments of a class may be live objects, with cycles.
    if (key === 'args' && Array.isArray(value))
      return value.map((each: unknown) => (Object(each) === each ? inBrief(each) : each));
    const isForeign = ['function', 'bigint'].includes(typeof value) || value instanceof RegExp || value === Infinity;
    return isForeign ? inBrief(value) : value;
  };
  return JSON.stringify(spec, replace, 2);
}
