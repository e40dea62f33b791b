import { checkOptions, isObject, outOfRange, toSeconds, wrongType } from '../../loop/index.js';
import type { SpecError } from '../report/errors.js';

export type Check<T> = (value: unknown, name: string) => T;

/** Runs `action`, and adds `key` to the location of any error that it throws. */
export function at<T>(key: string | number, action: () => T): T {
  try {
    return action();
  } catch (error) {
    locate(error).location.unshift(key);
    throw error;
  }
}

/** Runs a check of a lower layer, whose errors know nothing of children, and has them name `owner`. */
export function naming<T>(owner: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    const { message } = error as Error;
    const named = message.replace(/ must /, () => ` of ${owner} must `);
    throw new (error instanceof RangeError ? RangeError : TypeError)(
      /^[\w.]+ must /.test(message) ? named : `${owner}: ${message}`,
    );
  }
}

/** Gives an error the `location` field, if it has none yet. */
export function locate(error: unknown): SpecError {
  const located = error as SpecError;
  located.location ??= [];
  return located;
}

/** Reads the options of one object in a spec, so that each mistake is named and located. */
export class Reader {
  readonly values: Readonly<Record<string, unknown>>;

  /** `owner` is as in `child "web"`. `prefix` is as in `shutdown.`, for an object within the owner's spec. */
  constructor(
    values: unknown,
    readonly owner: string,
    private readonly prefix = '',
  ) {
    if (!isObject(values)) throw wrongType(this.name, 'an object', values);
    this.values = values;
  }

  get name(): string {
    return this.prefix ? `${this.prefix.slice(0, -1)} of ${this.owner}` : this.owner;
  }

  nameOf(key: string): string {
    return `${this.prefix}${key} of ${this.owner}`;
  }

  has(key: string): boolean {
    return this.values[key] !== undefined;
  }

  allow(known: readonly string[], ifUndefined: readonly string[] = []): this {
    for (const key of Object.keys(this.values)) {
      if (ifUndefined.includes(key) && !this.has(key)) continue;
      if (!known.includes(key)) at(key, () => checkOptions({ [key]: true }, this.name, known));
    }
    return this;
  }

  /** Undefined if the option is absent. */
  get<T>(key: string, check: Check<T>): T | undefined {
    return this.has(key) ? this.need(key, check) : undefined;
  }

  need<T>(key: string, check: Check<T>): T {
    return at(key, () => check(this.values[key], this.nameOf(key)));
  }

  /** Reads an option that is itself an object of options. */
  within<T>(key: string, known: readonly string[], read: (reader: Reader) => T): T | undefined {
    return this.get(key, (value, name) => {
      if (!isObject(value)) throw wrongType(name, `an object of the form { ${known.join(', ')} }`, value);
      return read(new Reader(value, this.owner, `${this.prefix}${key}.`).allow(known));
    });
  }

  /** The one of `keys` that is present. */
  oneOf<K extends string>(keys: readonly K[]): K {
    const [first, second] = keys.filter((key) => this.has(key));
    if (first === undefined) throw new TypeError(`${this.name} needs one of these: ${keys.join(', ')}`);
    if (second !== undefined) this.refuse(second, `cannot be combined with ${first}`);
    return first;
  }

  /** For an option that is wrong in its place. `problem` follows the option's name. */
  refuse(key: string, problem: string): never {
    return at(key, () => {
      throw new TypeError(`${this.nameOf(key)} ${problem}`);
    });
  }
}

/** A check for one value or an array of them. */
export function oneOrMany<T>(check: Check<T>): Check<T[]> {
  return (value, name) =>
    Array.isArray(value)
      ? Array.from(value, (item, index) => at(index, () => check(item, name)))
      : [check(value, name)];
}

export function checkText(value: unknown, name: string): string {
  if (typeof value !== 'string' || value.includes('\0')) throw wrongType(name, 'a string without NULs', value);
  if (value.trim() === '') throw outOfRange(name, 'a string that is not empty', value);
  return value;
}

export function checkNumber(value: unknown, name: string, min: number, max: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (!(value >= min && value <= max)) throw outOfRange(name, `from ${min} to ${max}`, value);
  return value;
}

export function toPositiveSeconds(value: unknown, name: string): number {
  const seconds = toSeconds(value, name);
  if (seconds === 0) throw outOfRange(name, 'more than zero', value);
  return seconds;
}

export function toFiniteSeconds(value: unknown, name: string): number {
  const seconds = toSeconds(value, name);
  if (seconds === Infinity) throw outOfRange(name, 'finite', value);
  return seconds;
}
