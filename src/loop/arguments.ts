import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';

/** A value as an error message shows it: on one line, short, and without the password of any URL. */
export function show(value: unknown): string {
  let text = 'a value that cannot be shown';
  try {
    text = withoutPasswords(inspect(value, { depth: 1, breakLength: Infinity, compact: true, maxArrayLength: 8 }));
  } catch {
    // Its getters are users' code.
  }
  return text.length > 120 ? `${text.slice(0, 119)}…` : text;
}

/** Hides the passwords of URLs: in their text, in a query, and where a `URL` has been inspected. */
export function withoutPasswords(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/]*):\S*@/g, '$1:***@')
    .replace(/([?&][\w.-]*(?:pass|pwd|secret|token|key)[\w.-]*=)[^\s&'"]+/gi, '$1***')
    .replace(/(\bpassword'?(?::| =>) ')[^']+/g, '$1***');
}

/** The error for an argument of the wrong type. `expected` completes "must be". */
export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, but is ${show(value)}`);
}

/** The error for an argument of the right type whose value is not allowed. */
export function outOfRange(name: string, expected: string, value: unknown): RangeError {
  return new RangeError(`${name} must be ${expected}, but is ${show(value)}`);
}

export function checkBoolean(value: unknown, name: string): boolean {
  if (typeof value !== 'boolean') throw wrongType(name, 'true or false', value);
  return value;
}

export function checkInteger(value: unknown, name: string, min: number, max = 0x7fffffff): number {
  if (typeof value !== 'number') throw wrongType(name, 'an integer', value);
  if (!Number.isInteger(value) || value < min || value > max) {
    throw outOfRange(name, `an integer from ${min} to ${max}`, value);
  }
  return value;
}

export function checkFunction<T>(value: T, name: string): T {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
  return value;
}

/** Text that is bound for the kernel, where a NUL would silently cut it short. */
export function checkCString(value: unknown, name: string): string {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  if (value.includes('\0')) throw wrongType(name, 'a string without NUL characters', value);
  return value;
}

/** A path, given as a string or a file: URL. */
export function toPath(value: unknown, name: string): string {
  if (value instanceof URL && value.protocol !== 'file:') throw outOfRange(name, 'a file: URL', value.href);
  const path = checkCString(value instanceof URL ? fileURLToPath(value) : value, name);
  if (path === '') throw outOfRange(name, 'a path', path);
  return path;
}

export function checkAbortSignal(value: unknown, name: string): AbortSignal {
  if (value instanceof AbortSignal) return value;
  const hint = typeof value === 'string' || typeof value === 'number' ? ' (a POSIX signal is a killSignal)' : '';
  throw wrongType(name, `an AbortSignal${hint}`, value);
}

export function checkChoice<const T extends string>(value: unknown, name: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const expected = `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`;
  if (typeof value !== 'string') throw wrongType(name, expected, value);
  throw new RangeError(`${name} must be ${expected}, but is ${show(value)}.${suggestion(value, choices)}`);
}

export function checkArray(value: unknown, name: string): readonly unknown[] {
  if (!Array.isArray(value)) throw wrongType(name, 'an array', value);
  return value;
}

export function checkList<T>(value: unknown, name: string, check: (item: unknown, name: string) => T): T[] {
  return Array.from(checkArray(value, name), (item, index) => check(item, `${name}[${index}]`));
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Checks that `value` is an object with no keys but `known`. */
export function checkOptions<T>(value: T, name: string, known: readonly string[]): T {
  if (!isObject(value)) throw wrongType(name, 'an object', value);
  for (const key of Object.keys(value)) {
    if (known.includes(key)) continue;
    const hint = suggestion(key, known) || ` Known options: ${known.join(', ')}.`;
    throw new TypeError(`unknown option ${JSON.stringify(key)} in ${name}.${hint}`);
  }
  return value;
}

/** ` Did you mean "x"?` for the nearest of `names`, or '' if none is near. */
export function suggestion(word: string, names: readonly string[]): string {
  if (word.length > 64) return '';
  let nearest = '';
  let least = Math.floor((word.length + 2) / 3) + 1;
  for (const name of names) {
    const distance = editDistance(word.toLowerCase(), name.toLowerCase());
    if (distance < least) [nearest, least] = [name, distance];
  }
  return nearest && ` Did you mean "${nearest}"?`;
}

/** Two swapped letters count as one edit. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swap = i > 0 && j > 0 && a[i] === b[j - 1] && a[i - 1] === b[j] ? rows[i - 1][j - 1] + 1 : Infinity;
      row.push(Math.min(row[j] + 1, rows[i][j + 1] + 1, rows[i][j] + Number(a[i] !== b[j]), swap));
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}
