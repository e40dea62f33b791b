import { badFile } from '../failure.js';
import { library } from '../libraries.js';
import { isBlankOrComment, readText, type Source } from './text.js';

export type Variables = Record<string, string>;

const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)(?:\s*=|:(?=\s))\s*/;

/**
 * Reads a file in dotenv's grammar. dotenv passes over what it does not understand, so it is given one assignment at a
 * time. No message quotes a value, which may be a secret.
 */
export function readEnvFile(source: Source): Variables {
  const { parse } = library('dotenv');
  const lines = readText(source).split('\n');
  const found = new Map<string, { line: number; value: string }>();
  for (let index = 0; index < lines.length; index++) {
    if (isBlankOrComment(lines[index])) continue;
    const line = index + 1;
    const [head, name] = ASSIGNMENT.exec(lines[index]) ?? [];
    if (!head || !name) throw badFile(source.name, line, whyNoAssignment(lines[index]));
    const earlier = found.get(name)?.line;
    if (earlier) throw badFile(source.name, line, `${name} is already set on line ${earlier}. Remove one of the two`);

    lines[index] = lines[index].slice(head.length);
    const last = lastLineOfValue(lines, index);
    if (last < 0) {
      const fix = 'Close it, and put nothing but a # comment after it';
      throw badFile(
        source.name,
        line,
        `the value of ${name} opens a ${lines[index][0]} quote but does not end with one. ${fix}`,
      );
    }
    found.set(name, { line, value: parse(`value=${lines.slice(index, last + 1).join('\n')}`).value });
    index = last;
  }
  return Object.fromEntries(Array.from(found, ([name, { value }]) => [name, value]));
}

/** Gives -1 if the value's quotes are not balanced. */
function lastLineOfValue(lines: readonly string[], first: number): number {
  const quote = /^['"`]/.exec(lines[first])?.[0];
  if (!quote) return first;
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

function whyNoAssignment(line: string): string {
  if (/^\s*(?:\/\/|;|rem\s)/i.test(line)) return 'a comment must begin with #';
  if (/^\s*(?:set\s+|\$env:)\w+\s*=/i.test(line))
    return 'expected NAME=value, with nothing but "export" before the name';
  if (/^[^=]+=/.test(line)) return 'expected NAME=value, where a name has only letters, digits, "_", "." and "-"';
  return 'expected NAME=value. Put # before a comment, and quotes around a value of several lines';
}
