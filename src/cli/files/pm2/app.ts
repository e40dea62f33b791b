import { badFile } from '../../failure.js';
import { isRecord, type Setting } from '../translation.js';
import { type Key, meaningOf } from './keys.js';

const MILLISECONDS: Record<string, number> = { '': 1, ms: 1, s: 1e3, m: 60e3, h: 3600e3 };

/** One app of an ecosystem file. It reads values as pm2 does, and names the line of any that is wrong. */
export class App {
  /** The name under which the file has each key. */
  readonly #names = new Map<Key, string>();

  constructor(
    readonly values: Readonly<Record<string, unknown>>,
    readonly setting: Setting,
    private readonly lineAt: (keys: string[]) => number | undefined,
  ) {
    for (const [name, value] of Object.entries(values)) {
      const meaning = meaningOf(name);
      if (value === undefined || value === null || meaning === 'own' || name.startsWith('env_')) continue;
      const earlier = typeof meaning === 'string' && this.#names.get(meaning);
      if (earlier && values[earlier] === value) continue;
      if (earlier) this.#warnAt(name, `"${name}" is ignored, since "${earlier}" is another name for it. Keep one`);
      else if (typeof meaning === 'string') this.#names.set(meaning, name);
      else if (meaning) this.#warnAt(name, `"${name}" is ignored. ${meaning.instead}`);
      else
        this.#warnAt(name, `"${name}" is ignored, as it is no option of pm2's. Remove it, or put a variable in "env"`);
    }
  }

  get(key: Key): unknown {
    const name = this.#names.get(key);
    return name && this.values[name];
  }

  /** The line of the first of these keys that it has, or else its own. */
  lineOf(...keys: Key[]): number | undefined {
    const name = keys.map((key) => this.#names.get(key)).find(Boolean);
    return (name && this.lineAt([name])) || this.lineAt([]);
  }

  warn(key: Key, problem: string): void {
    this.#warnAt(this.#names.get(key) ?? key, problem);
  }

  /** `expected` completes "must be". */
  refuse(key: Key, expected: string): never {
    const value = this.get(key);
    // Arguments and variables may hold secrets.
    const found = typeof value === 'object' || /args|env/.test(key) ? '' : `, but is ${JSON.stringify(value)}`;
    throw badFile(this.setting.file.name, this.lineOf(key), `"${this.#names.get(key)}" must be ${expected}${found}`);
  }

  /** Undefined if it is absent, empty or false. */
  text(key: Key): string | undefined {
    const value = this.get(key);
    if (value === undefined || value === '' || value === false) return undefined;
    return typeof value === 'string' || typeof value === 'number' ? String(value) : this.refuse(key, 'text');
  }

  flag(key: Key): boolean | undefined {
    const value = this.get(key);
    if (value === undefined || typeof value === 'boolean') return value;
    return value === 'true' || value === 'false' ? value === 'true' : this.refuse(key, 'true or false');
  }

  count(key: Key): number | undefined {
    const value = this.get(key);
    if (value === undefined || value === Infinity) return value;
    return /^\d+$/.test(this.text(key) ?? '') ? Number(value) : this.refuse(key, 'a whole number');
  }

  /** The file has milliseconds. */
  seconds(key: Key): number | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)?$/.exec(text) ?? [];
    return amount ? (Number(amount) * MILLISECONDS[unit]) / 1000 : this.refuse(key, 'a number of milliseconds');
  }

  /** An array as it is, or text cut as pm2 cuts it: quotes stay around the value of `--name="a b"`. */
  words(key: Key): string[] {
    const value = this.get(key) ?? [];
    if (typeof value === 'string' || typeof value === 'number') {
      const words = String(value).matchAll(/"([^"]*)"|'([^']*)'|[\w.-]+=(?:"[^"]*"|'[^']*')|\S+/g);
      return Array.from(words, ([word, double, single]) => double ?? single ?? word).filter(Boolean);
    }
    if (!Array.isArray(value) || value.some((word) => Object(word) === word)) this.refuse(key, 'text, or a list of it');
    return value.map(String);
  }

  /** The variables under `name`, which is `env` or `env_NAME`. */
  variables(name: string): Record<string, unknown> {
    const value = this.values[name] ?? {};
    if (isRecord(value)) return value;
    if (Array.isArray(value) && value.length === 0) return {};
    throw badFile(this.setting.file.name, this.lineAt([name]), `"${name}" must give each variable as NAME: value`);
  }

  #warnAt(name: string, problem: string): void {
    const { file, warnings } = this.setting;
    warnings.add(() => ({ file: file.name, line: this.lineAt([name]) ?? this.lineAt([]) }), problem);
  }
}
