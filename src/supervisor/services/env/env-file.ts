import type * as Dotenv from 'dotenv';
import { checkBoolean, checkFunction, checkOptions, lazy, toPath } from '../../../loop/index.js';
import { expand, type Lookup } from './expand.js';
import { FileError, readTextFile } from './text.js';

/** Something in a file that is accepted, but may not mean what was meant. */
export interface EnvFileWarning {
  /** The line on which the assignment begins. */
  readonly line: number;
  /** It names the variable, and never quotes a value. */
  readonly problem: string;
  /** `'unexpanded'` is given once, for the first `${` that is left as it is. */
  readonly kind: 'repeated' | 'cut' | 'backslash' | 'unset' | 'unexpanded';
}

/** How to read a .env file. */
export interface EnvFileOptions {
  /** What errors call the file. Default: its path. */
  name?: string | undefined;
  /**
   * Expands `${NAME}` and `${NAME:-default}`. A function gives the value of a name, and is told what the lines above
   * have set it to. With `true`, those lines win over `process.env`.
   */
  expand?: boolean | ((name: string, above: string | undefined) => string | undefined) | undefined;
  /** Told of each warning. */
  onWarning?: ((warning: EnvFileWarning) => void) | undefined;
}

interface Assignment {
  readonly name: string;
  readonly line: number;
  /** What follows the `=`, with its quotes and any comment. */
  readonly raw: string;
  /** The quote around the whole value, or ''. */
  readonly quote: string;
}

const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)(?:\s*=|:(?=\s))(\s*)/;
const dotenv = lazy<typeof Dotenv>('dotenv');

/** Reads a file in dotenv's grammar. Where dotenv would pass over a line, this throws a `FileError`. */
export function readEnvFile(path: string | URL, options: EnvFileOptions = {}): Record<string, string> {
  const {
    name = toPath(path, 'path'),
    expand,
    onWarning,
  } = checkOptions(options, 'options', ['name', 'expand', 'onWarning']);
  if (expand !== undefined && typeof expand !== 'function') checkBoolean(expand, 'expand');
  if (onWarning !== undefined) checkFunction(onWarning, 'onWarning');
  return parseEnv(readTextFile(path, name), name, options);
}

export function parseEnv(text: string, file: string, options: EnvFileOptions): Record<string, string> {
  const found = new Map<string, { line: number; value: string }>();
  const choose = typeof options.expand === 'function' ? options.expand : orInherited;
  const lookup: Lookup = (name) => choose(name, found.get(name)?.value);
  let hinted = false;
  for (const assignment of assignmentsIn(text.split('\n'), file)) {
    const { name, line, raw, quote } = assignment;
    const warn = (kind: EnvFileWarning['kind'], problem: string): void => options.onWarning?.({ line, problem, kind });
    // dotenv passes over what it does not understand, so it is given one assignment at a time.
    let { value } = dotenv().parse(`value=${raw}`);
    const earlier = found.get(name)?.line;
    if (earlier) warn('repeated', `${name} is already set on line ${earlier}; the value on line ${line} wins`);
    if (!quote && /^(?:[^#]*[^#\s])?#/.test(raw)) {
      warn(
        'cut',
        `the value of ${name} is cut at #, which begins a comment. To keep it whole, put it in single quotes`,
      );
    }
    if (quote === '"' && value.includes('\\"')) {
      warn(
        'backslash',
        `the value of ${name} keeps the backslash of \\". For a plain ", put the value in single quotes`,
      );
    }
    if (quote !== "'" && value.includes('${')) {
      if (options.expand) {
        value = expand(value, lookup, {
          unset: (other) => warn('unset', `${name} refers to ${other}, which is not set and so counts as empty`),
          refuse(problem) {
            throw new FileError(file, line, `the value of ${name} ${problem}`);
          },
        });
      } else if (!hinted) {
        hinted = true;
        warn('unexpanded', `the value of ${name} has \${, which is not expanded`);
      }
    }
    found.set(name, { line, value });
  }
  return Object.fromEntries(Array.from(found, ([name, { value }]) => [name, value]));
}

function orInherited(name: string, above: string | undefined): string | undefined {
  return above ?? (Object.hasOwn(process.env, name) ? process.env[name] : undefined);
}

function* assignmentsIn(lines: string[], file: string): Generator<Assignment> {
  for (let index = 0; index < lines.length; index++) {
    if (/^\s*(?:#|$)/.test(lines[index])) continue;
    const line = index + 1;
    const [head, name, gap] = ASSIGNMENT.exec(lines[index]) ?? [];
    if (!head) throw new FileError(file, line, whyNoAssignment(lines[index]));
    const rest = (lines[index] = lines[index].slice(head.length));
    const quote = /^['"`]/.exec(rest)?.[0];
    const last = quote ? lineOfClosing(quote, lines, index) : -1;
    if (quote && last >= 0) {
      yield { name, line, quote, raw: lines.slice(index, last + 1).join('\n') };
      index = last;
    } else if (!quote || rest.split(quote).length % 2 === 1) {
      // Quotes around only a part, as in "Shop" <shop@example.com>, are part of the text.
      yield { name, line, quote: '', raw: gap + rest };
    } else {
      const fix = 'Close it, and put nothing but a # comment after it';
      throw new FileError(file, line, `the value of ${name} opens a ${quote} quote but does not end with one. ${fix}`);
    }
  }
}

/** Gives -1 if the value does not end with the quote that it begins with. */
function lineOfClosing(quote: string, lines: readonly string[], first: number): number {
  const closing = new RegExp(String.raw`${quote}\s*(?:#.*)?$`);
  const unescaped = new RegExp(String.raw`(?<!\\)${quote}`);
  for (let index = first; index < lines.length; index++) {
    const text = lines[index].slice(index === first ? 1 : 0);
    const at = text.search(unescaped);
    if (at < 0) continue;
    if (text.slice(at).search(closing) === 0) return index;
    break;
  }
  // On one line, dotenv also takes quotes within quotes, and a backslash at the end as in "C:\".
  return closing.test(lines[first].slice(1)) ? first : -1;
}

// Any part of a line that is no assignment may be a secret, so only what is surely a name is told.
function whyNoAssignment(line: string): string {
  if (/^\s*(?:\/\/|;|rem\s)/i.test(line)) return 'a comment must begin with #';
  const name = /^\s*(?:set\s+|\$env:)(\w+)\s*=/i.exec(line)?.[1];
  if (name) return `expected ${name}=value, with nothing but "export" before the name`;
  const bare = /^\s*(?:export\s+)?([A-Z]+(?:_[A-Z\d]+)+)(?:\s|:|$)/.exec(line)?.[1];
  if (bare) return `expected NAME=value, but ${bare} has no = after it`;
  if (/^[^=]+=/.test(line)) return 'expected NAME=value, where a name has only letters, digits, "_", "." and "-"';
  return 'expected NAME=value. Put # before a comment, and quotes around a value of several lines';
}
