import type { Document, YAMLError } from 'yaml';
import { badFile, messageOf } from '../failure.js';
import { library } from '../libraries.js';
import type { Draft } from './draft.js';
import { isEcosystem } from './pm2/ecosystem.js';
import { followAliases, keepSpelling } from './spelling.js';
import { lineAt, type Source } from './text.js';

// Enough for every child of a large tree to share a block, and too few for aliases of aliases to fill the memory.
const MOST_ALIASES = 10_000;
// A tree of the greatest depth needs two levels for each supervisor, and a few for a child's options.
const DEEPEST_NESTING = 200;
const NO_COMMENTS = 'JSON has no comments. Remove this one, or use a YAML file';

/** Reads YAML, or JSON as the subset that it is: `JSON.parse()` tells no lines, and lets a repeated key pass. */
export function readYaml(source: Source, text: string, format: 'yaml' | 'json'): Draft {
  const document = parse(text, source.name, format);
  const targets = followAliases(document);
  // To pm2, `1.10` is a number wherever it stands.
  if (!isEcosystem(outlineOf(document.contents))) keepSpelling(document, targets, format);
  let spec: unknown;
  try {
    spec = document.toJS({ maxAliasCount: MOST_ALIASES });
  } catch (error) {
    const alias = /^Unresolved alias.*: (.*)/.exec(messageOf(error))?.[1];
    if (alias === undefined) throw badFile(source.name, undefined, messageOf(error));
    const problem = `*${alias} refers to no &${alias} above it. Put text that begins with * in quotes`;
    throw badFile(source.name, lineAt(text, text.indexOf(`*${alias}`)), problem);
  }
  return { spec: withoutExtensions(spec), lineOf: (location) => lineAt(text, offsetOf(document, location)) };
}

function parse(text: string, file: string, format: 'yaml' | 'json'): Document {
  const { Composer, Lexer, Parser } = library('yaml');
  const parser = new Parser();
  const tokens = [];
  // Lexeme by lexeme, so that endless nesting is refused before it has cost time or overflowed the stack.
  for (const lexeme of new Lexer().lex(text)) {
    const refuse = (problem: string): Error => badFile(file, lineAt(text, parser.offset), problem);
    // YAML would take it for the beginning of the next key.
    if (format === 'json' && /^\/[/*]/.test(lexeme)) throw refuse(NO_COMMENTS);
    if (parser.stack.length > DEEPEST_NESTING)
      throw refuse('is nested too deeply. A tree can be at most 32 levels deep');
    tokens.push(...parser.next(lexeme));
  }
  tokens.push(...parser.end());

  const schema = format === 'json' ? 'json' : 'core';
  // Its own search for a repeated key compares each key with all before it.
  const composer = new Composer({ schema, merge: true, stringKeys: true, uniqueKeys: false });
  const [document, ...others] = composer.compose(tokens, true, text.length);
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const line = lineAt(text, Math.min(error.pos[0], text.trimEnd().length));
    throw badFile(file, line, explain(error, text.split('\n')[line - 1], format));
  }
  const repeated = offsetOfRepeatedKey(document);
  if (repeated !== undefined) {
    throw badFile(file, lineAt(text, repeated), 'has a key for the second time. Remove one, or begin a new child here');
  }
  const second = others.find(({ contents }) => contents?.range[0] !== contents?.range[1]);
  if (second) throw badFile(file, lineAt(text, second.range[0]), 'begins a second document. A file holds one tree');
  return document;
}

function offsetOfRepeatedKey(document: Document): number | undefined {
  const { isScalar, visit } = library('yaml');
  let offset: number | undefined;
  visit(document, {
    Map(_, { items }) {
      const names = new Set<unknown>();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        if (names.has(key.value)) offset = Math.min(offset ?? Infinity, key.range?.[0] ?? 0);
        names.add(key.value);
      }
    },
  });
  return offset;
}

/** The keys of the top map, or of each map in the top list, without their values. */
function outlineOf(node: unknown, isTop = true): unknown {
  const { isMap, isSeq } = library('yaml');
  if (isSeq(node) && isTop) return node.items.map((item) => outlineOf(item, false));
  return isMap(node) ? Object.fromEntries(node.items.map(({ key }) => [String(key), null])) : null;
}

function explain({ code, message }: YAMLError, line: string, format: 'yaml' | 'json'): string {
  if (/[^\S \t]/.test(line)) return 'has a no-break space or the like. Use plain spaces';
  if (line.startsWith('```')) return 'is the fence of a Markdown code block. Remove it';
  if (format === 'json') {
    if (/\s\/[/*]/.test(line)) return NO_COMMENTS;
    if (code === 'TAG_RESOLVE_FAILED') return 'is not valid JSON. Put names and text in straight double quotes';
    if (code === 'BAD_DQ_ESCAPE') return 'is not valid JSON. Write a backslash as \\\\';
    return 'is not valid JSON. Look for a missing or extra comma, quote or bracket, here or on the line above';
  }
  if (code === 'TAB_AS_INDENT') return 'is indented with a tab. YAML takes only spaces';
  if (code === 'BAD_DQ_ESCAPE') return `${message}. Use single quotes around text with backslashes`;
  const fix =
    'Check the indentation here and on the next line, and put quotes around text that has ": " or begins with a symbol';
  return `${message}. ${fix}`;
}

/** Keys that begin with `x-` are a place for anchors, as in a Compose file. */
function withoutExtensions(spec: unknown): unknown {
  if (typeof spec !== 'object' || spec === null || Array.isArray(spec)) return spec;
  return Object.fromEntries(Object.entries(spec).filter(([key]) => !key.startsWith('x-')));
}

function offsetOf(document: Document, location: readonly (string | number)[]): number {
  const { isAlias, isMap, isNode, isScalar, isSeq } = library('yaml');
  const resolved = (node: unknown): unknown => (isAlias(node) ? node.resolve(document) : node);
  const find = (from: unknown, step: string | number): { key: unknown; value: unknown } | undefined => {
    const node = resolved(from);
    if (isSeq(node) && typeof step === 'number') return { key: node.items[step], value: node.items[step] };
    if (isSeq(node)) return node.items.map((item) => find(item, step)).find(Boolean);
    if (!isMap(node)) return undefined;
    const pair = (name: unknown): ReturnType<typeof find> =>
      node.items.find(({ key }) => isScalar(key) && key.source === name);
    return pair(step) ?? find(pair('<<')?.value, step);
  };

  let place: { key: unknown; value: unknown } = { key: document.contents, value: document.contents };
  for (const step of location) {
    const next = find(place.value, step);
    if (!next) break;
    place = next;
  }
  return isNode(place.key) ? (place.key.range?.[0] ?? 0) : 0;
}
