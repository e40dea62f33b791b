import { badFile } from '../../failure.js';
import type { Place, Warnings } from '../warnings.js';
import type { Entry, Section } from './ini.js';
import { interpolate, splitVariables } from './syntax.js';

/** What the sections of one configuration share. */
export interface Shared {
  /** The keys of [DEFAULT], which every section has. */
  readonly defaults: Section | undefined;
  readonly warnings: Warnings;
  readonly secrets: Set<string>;
}

const SECRET = /pass|secret|token|key|credential|auth|dsn|ur[li]/i;
const BYTES: Record<string, number> = { '': 1, kb: 1024, mb: 1024 ** 2, gb: 1024 ** 3 };

/** The values of one section, read as supervisord reads them. A mistake names its file and line. */
export class Settings {
  /** `names` are what `%(name)s` can refer to besides `here`, and `variables` what `%(ENV_NAME)s` can. */
  constructor(
    readonly section: Section,
    private readonly shared: Shared,
    private readonly variables: readonly Readonly<Record<string, string | undefined>>[],
    private readonly names: Readonly<Record<string, string | number>> = {},
  ) {}

  /** Another section, or the same one with more that can be referred to. */
  with(more: {
    section?: Section;
    names?: Record<string, string | number>;
    variables?: Record<string, string>;
  }): Settings {
    const { section = this.section, names, variables } = more;
    return new Settings(section, this.shared, variables ? [variables, ...this.variables] : this.variables, {
      ...this.names,
      ...names,
    });
  }

  entry(key: string): Entry | undefined {
    return this.section.entries.get(key) ?? this.shared.defaults?.entries.get(key);
  }

  /** The place of the first of these keys that it has, or else of its heading. */
  placeOf(...keys: string[]): Place {
    return keys.map((key) => this.entry(key)).find(Boolean) ?? this.section;
  }

  warn(key: string, problem: string): void {
    this.shared.warnings.add(this.placeOf(key), problem);
  }

  /** `problem` follows the name of the key. */
  refuse(key: string, problem: string): never {
    const { file, line } = this.placeOf(key);
    const isCut = this.entry(key)?.isCut && problem.includes('does not close');
    const hint = isCut ? '. A ; or # after a space begins a comment, even within quotes' : '';
    throw badFile(file, line, `"${key}" of [${this.section.name}] ${problem}${hint}`);
  }

  /** supervisord expands some values twice, so that a percent sign in them is written `%%%%`. */
  text(key: string, passes = 1): string | undefined {
    const entry = this.entry(key);
    if (!entry) return undefined;
    const refuse = (problem: string): never => this.refuse(key, problem);
    let text = entry.value;
    for (let pass = 0; pass < passes; pass++)
      text = interpolate(text, (name) => this.#valueOf(name, entry, refuse), refuse);
    return text;
  }

  path(key: string, passes = 1): string | undefined {
    const text = this.text(key, passes);
    return /^["']/.test(text ?? '')
      ? this.refuse(key, 'has quotes, which would be part of the path. Remove them')
      : text;
  }

  flag(key: string): boolean | undefined {
    const text = this.match(key, /^(?:true|yes|on|1|false|no|off|0)$/i, 'true or false')?.[0];
    return text === undefined ? undefined : /^(?:true|yes|on|1)$/i.test(text);
  }

  integer(key: string): number | undefined {
    const match = this.match(key, /^[+-]?\d+$/, 'a whole number');
    return match && Number(match[0]);
  }

  bytes(key: string): number | undefined {
    const match = this.match(key, /^(\d+) *([kmg]b)?$/i, 'a size such as 50MB');
    return match && Number(match[1]) * BYTES[match[2]?.toLowerCase() ?? ''];
  }

  list(key: string): string[] | undefined {
    return this.text(key)
      ?.split(',')
      .map((item) => item.trim());
  }

  environment(passes: number): Record<string, string> {
    return splitVariables(
      this.text('environment', passes) ?? '',
      (problem) => this.refuse('environment', problem),
      (name) => this.warn('environment', `the value of ${name} is cut short, as by supervisord. Put it in quotes`),
    );
  }

  /** `expected` completes "must be". */
  match(key: string, pattern: RegExp, expected: string): RegExpExecArray | undefined {
    const text = this.text(key)?.trim();
    if (text === undefined) return undefined;
    const written = this.entry(key)!.value.split('\n');
    const found = written.length > 1 ? 'goes on to the indented line below' : `is ${JSON.stringify(written[0])}`;
    return pattern.exec(text) ?? this.refuse(key, `must be ${expected}, but ${found}`);
  }

  #valueOf(name: string, { here }: Entry, refuse: (problem: string) => never): string | number {
    if (name === 'here') return here;
    if (name === 'host_node_name') return process.getBuiltinModule('node:os').hostname();
    if (Object.hasOwn(this.names, name)) return this.names[name];
    if (!name.startsWith('ENV_')) {
      const known = ['here', 'host_node_name', ...Object.keys(this.names)].join(', ');
      refuse(`refers to %(${name})s, but there are only ${known} and ENV_ before the name of a variable`);
    }
    const variable = name.slice('ENV_'.length);
    const value = this.variables.find((source) => Object.hasOwn(source, variable))?.[variable];
    if (value === undefined) refuse(`refers to %(${name})s, but the variable ${variable} is not set`);
    if (value !== '' && SECRET.test(variable)) this.shared.secrets.add(value);
    return value;
  }
}
