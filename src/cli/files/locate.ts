import type { Location } from './draft.js';
import { lineAt } from './text.js';

/**
 * Follows the ids and keys through the source of a module, or of JSON in JavaScript's syntax. That finds what is
 * written out, and nothing that is computed.
 */
export function findLine(text: string, spec: unknown, location: Location): number | undefined {
  let offset: number | undefined;
  let value = spec;
  for (const step of location) {
    value = (value as Record<string | number, unknown> | null | undefined)?.[step];
    const pattern = typeof step === 'string' ? `(?<![\\w-])${literal(step)}['"]?\\s*[:,(=]` : patternOfItem(value);
    if (!pattern) continue;
    const found = withoutComments(text).slice(offset).search(new RegExp(pattern));
    if (found < 0) return undefined;
    offset = (offset ?? 0) + found;
    if (typeof step === 'number') offset = startOfObject(text, offset);
  }
  return offset === undefined ? undefined : lineAt(text, offset);
}

function patternOfItem(item: unknown): string | undefined {
  for (const key of ['id', 'name', 'script']) {
    const word = (item as Record<string, unknown> | null | undefined)?.[key];
    if (typeof word === 'string') return `\\b${key}['"]?\\s*:\\s*['"\`]${literal(word)}['"\`]`;
  }
  return undefined;
}

function literal(word: string): string {
  return word.replace(/\W/g, '\\$&');
}

/** Blanks the lines that are commented out, and keeps every offset. */
function withoutComments(text: string): string {
  return text.replace(/^[ \t]*\/\/.*/gm, (comment) => ' '.repeat(comment.length));
}

function startOfObject(text: string, within: number): number {
  for (let offset = within, depth = 0; offset > 0; offset--) {
    if (text[offset] === '}') depth++;
    else if (text[offset] === '{' && depth-- === 0) return offset;
  }
  return 0;
}
