import type { ChildSpec, ProcessSpec } from '../../index.js';
import { badFile, Failure, Status } from '../failure.js';
import type { Draft } from './draft.js';
import { isBlankOrComment, type Source } from './text.js';

/** The flags that shape a Procfile's tree. */
export interface ProcfileOptions {
  formation?: string[];
  port?: string;
}

interface Entry {
  readonly name: string;
  readonly command: string;
  readonly line: number;
}

const STEP = 'release';
const FIRST_PORT = 5000;
const PORTS_PER_ENTRY = 100;
const LAST_PORT = 65535;
const MOST_COPIES = 10_000;
const RESTARTS_PER_COPY = 10;

/** `inheritedPort` is the PORT of the environment or of a .env file. */
export function readProcfile(
  source: Source,
  text: string,
  options: ProcfileOptions,
  inheritedPort: string | undefined,
): Draft {
  const entries = parseEntries(text, source.name);
  const counts = parseFormation(options.formation ?? [], entries);
  const base = firstPort(options.port, inheritedPort);
  const children = entries.flatMap((entry, index) => {
    const count = counts.get(entry.name) ?? (entry.name === STEP ? 1 : (counts.get('all') ?? 1));
    return count === 0 ? [] : [toChild(entry, count, base + index * PORTS_PER_ENTRY)];
  });
  if (children.length === 0) throw new Failure(Status.misuse, '--formation leaves nothing to run');
  children.sort((a, b) => Number(b.id === STEP) - Number(a.id === STEP));
  return {
    spec: { children },
    lineOf: ([, index]) => entries.find(({ name }) => name === children[index as number]?.id)?.line,
  };
}

function parseEntries(text: string, file: string): Entry[] {
  const entries = new Map<string, Entry>();
  for (const [index, content] of text.split('\n').entries()) {
    if (isBlankOrComment(content)) continue;
    const line = index + 1;
    const [, name, command] = /^([\p{L}\p{M}\p{N}_.-]+)\s*:\s*(.*)$/su.exec(content.trim()) ?? [];
    const earlier = entries.get(name)?.line;
    if (!name) throw badFile(file, line, whyNoEntry(content.trim()));
    if (isBlankOrComment(command)) throw badFile(file, line, `"${name}" has no command. Put one after the colon`);
    if (earlier) throw badFile(file, line, `"${name}" is already on line ${earlier}. Rename or remove one of the two`);
    if (/(?<!\\)\\$/.test(command)) {
      throw badFile(file, line, 'a command cannot go on to the next line. Join the lines, or move them to a script');
    }
    entries.set(name, { name, command, line });
  }
  if (entries.size === 0) throw badFile(file, undefined, 'has no entries. Add a line such as "web: node server.js"');
  return [...entries.values()];
}

function whyNoEntry(line: string): string {
  if (/^(?:\/\/|;)/.test(line)) return 'a comment must begin with #';
  if (/^[^:=]{1,40}:\s/.test(line))
    return 'expected "NAME: COMMAND", where a name has only letters, digits, "_", "." and "-"';
  if (/^(?:export )?[A-Z_]+=/.test(line)) return 'expected "NAME: COMMAND". A variable belongs in the .env file';
  return 'expected "NAME: COMMAND", such as "web: node server.js". Is the name or its colon missing?';
}

function parseFormation(values: readonly string[], entries: readonly Entry[]): Map<string, number> {
  const counts = new Map<string, number>();
  const names = entries.map(({ name }) => name);
  for (const pair of values.flatMap((value) => value.split(','))) {
    const refuse = (problem: string): Failure =>
      new Failure(Status.misuse, `--formation has "${pair}", but ${problem}`);
    const [, name, count] = /^\s*([^\s=]+)\s*=\s*(\d+)\s*$/.exec(pair) ?? [];
    if (!name) throw refuse('takes NAME=COUNT, such as web=2,worker=0');
    if (name !== 'all' && !names.includes(name)) throw refuse(`the entries are ${names.join(', ')}`);
    const most = name === STEP ? 1 : MOST_COPIES;
    if (Number(count) > most) throw refuse(`the count can be at most ${most}`);
    counts.set(name, Number(count));
  }
  return counts;
}

function firstPort(flag: string | undefined, inherited: string | undefined): number {
  const text = flag ?? (inherited || String(FIRST_PORT));
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= LAST_PORT) return Number(text);
  const name = flag === undefined ? 'PORT' : '--port';
  throw new Failure(Status.misuse, `${name} must be a number from 1 to ${LAST_PORT}, but is "${text}"`);
}

function toChild({ name, command }: Entry, count: number, port: number): ChildSpec {
  const copy = (index: number): ProcessSpec => ({
    command,
    env: {
      // Most entries of a very long file never listen, so running out of ports is no reason to refuse it.
      PORT: port + index <= LAST_PORT ? String(port + index) : undefined,
      PS: `${name}.${index + 1}`,
      EVISOR_INSTANCE: String(index + 1),
    },
  });
  if (name === STEP) return { id: name, ...copy(0), ready: 'exit' as const };
  if (count === 1) return { id: name, ...copy(0) };
  // Not `instances`, whose copies all have the same PORT.
  const children = Array.from({ length: count }, (_, index) => ({ id: String(index + 1), ...copy(index) }));
  return { id: name, intensity: { max: RESTARTS_PER_COPY * count }, children };
}
