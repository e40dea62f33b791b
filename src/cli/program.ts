// `-- COMMAND`, which stands in for a file.
import { readFileSync, type Stats, statSync } from 'node:fs';
import type { SupervisorSpec } from '../index.js';
import type { Invocation } from './command.js';
import { Failure, orElse, Status } from './failure.js';

/** What says that a tree is one command. */
export interface ProgramOptions {
  program?: string[];
  instances?: string;
}

const SPEC_NAME = /\.(?:ya?ml|json|conf|ini|[cm]?[jt]s)$|(?:^|\/)Procfile[^/]*$/i;

/** The arguments of a `Project`. One word after `--` is still a file, unless it can only be a program. */
export function fileOrProgram<Options extends ProgramOptions>(
  invocation: Invocation<Options>,
): [file: string | undefined, options: Options] {
  const { operands, options, program = [] } = invocation;
  if (program.length > 0 && operands.length > 0) {
    throw new Failure(Status.misuse, `give either a file (${operands[0]}) or a command after --, but not both`);
  }
  if (program.length > 1 || (program.length === 1 && !isSpec(program[0]))) return [undefined, { ...options, program }];
  if (options.instances !== undefined) {
    const fix = 'as in "evisor run -i 4 -- node app.js". In a file, use "instances"; for a Procfile, --formation';
    throw new Failure(Status.misuse, `--instances is for a command after --, ${fix}`);
  }
  return [operands[0] ?? program[0], options];
}

/** The tree of one command. A single word goes to the shell, so that it may be a whole line in quotes. */
export function programSpec({ program = [], instances }: ProgramOptions): SupervisorSpec {
  const isLine = program.length === 1 && !statsOf(program[0]);
  const copies = instances === undefined ? {} : { instances: parseInstances(instances) };
  return { children: [{ id: 'app', command: isLine ? program[0] : program, sharePorts: true, ...copies }] };
}

function parseInstances(text: string): number | 'cpus' {
  if (text === 'cpus') return text;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new Failure(Status.misuse, `--instances takes a number from 1, or "cpus", but is ${JSON.stringify(text)}`);
}

function isSpec(word: string): boolean {
  const stats = statsOf(word);
  if (!stats) return SPEC_NAME.test(word) && !/\s/.test(word);
  // The shell would not run a bare name from this folder either.
  if (stats.isDirectory() || (stats.mode & 0o111) === 0 || !word.includes('/')) return true;
  return SPEC_NAME.test(word) && !(/s$/.test(word) && hasShebang(word));
}

function hasShebang(path: string): boolean {
  return readFileSync(path, 'latin1').startsWith('#!');
}

function statsOf(path: string): Stats | undefined {
  return orElse<Stats | undefined>(() => statSync(path), undefined);
}
