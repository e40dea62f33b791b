import { stripVTControlCharacters } from 'node:util';
import { withoutEscapes } from './escapes.js';

/** A tree's nodes from the top down, each with the lines that lead to it. */
export function* branches<Node>(
  node: Node,
  childrenOf: (node: Node) => readonly Node[],
  lead = '',
  indent = '',
): Generator<[lead: string, node: Node]> {
  yield [lead, node];
  const children = childrenOf(node);
  for (const [index, child] of children.entries()) {
    const isLast = index === children.length - 1;
    yield* branches(child, childrenOf, indent + (isLast ? '└─ ' : '├─ '), indent + (isLast ? '   ' : '│  '));
  }
}

/** Lines up the cells, which may be coloured, in columns. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => rows.reduce((most, row) => Math.max(most, widthOf(row[column])), 0));
  const pad = (cell: string, column: number): string => cell + ' '.repeat(widths[column] - widthOf(cell));
  return rows.map((row) => `${row.map(pad).join('  ').trimEnd()}\n`).join('');
}

export function widthOf(text: string): number {
  return stripVTControlCharacters(text).length;
}

/** A length of time in its two largest units, such as `45s`, `3m20s` or `2d4h`. */
export function formatAge(seconds: number): string {
  const whole = Math.floor(seconds);
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m${whole % 60}s`;
  const hours = Math.floor(whole / 3600);
  return hours < 24 ? `${hours}h${Math.floor(whole / 60) % 60}m` : `${Math.floor(hours / 24)}d${hours % 24}h`;
}

/** Users' text for a cell. */
export function oneLine(text: string): string {
  return withoutEscapes(text.trim().replace(/[\r\n]\s*/g, ' ↵ '))
    .replaceAll('\t', ' ')
    .replace(/[\u2028\u2029\u202a-\u202e\u2066-\u2069]/g, '');
}
