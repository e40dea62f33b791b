// What a tree's log is made of. It is plain data, which goes to clients and into files as it is.
import { isWithin } from '../tree.js';

/** A line that is evisor's own. */
export interface Message {
  readonly text: string;
  /** `'detail'` is too routine for people to want to read. */
  readonly level: 'detail' | 'info' | 'warning' | 'error';
  /** What it is about, for programs. */
  readonly fields: { readonly type: string; readonly path?: string };
}

interface Dated {
  /** Microseconds since the epoch. No two entries of a tree have the same. */
  readonly order: number;
}

export interface Note extends Message, Dated {}

/** Lines that a child wrote in one go. */
export interface Lines extends Dated {
  readonly path: string;
  readonly stream: 'stdout' | 'stderr';
  /** Each line has its newline. */
  readonly text: string;
  /** The child's own log files that have them. */
  readonly files?: readonly string[];
  /** They were read back from this file, which tells neither their time nor their stream. */
  readonly source?: string;
}

export type Entry = Note | Lines;

/** Which entries someone wants. */
export interface Query {
  /** Children, each with all below it. With none, the whole tree and evisor's own notes. */
  readonly paths: readonly string[];
  /** How many of the last lines. */
  readonly count: number;
  /** Whether notes of the level `'detail'` are wanted. */
  readonly details: boolean;
}

export function isNote(entry: Entry): entry is Note {
  return 'level' in entry;
}

export function isAmong(path: string | undefined, paths: readonly string[]): boolean {
  return paths.length === 0 || (path !== undefined && paths.some((top) => isWithin(path, top)));
}

export function isWanted(entry: Entry, { paths, details }: Omit<Query, 'count'>): boolean {
  if (!isNote(entry)) return isAmong(entry.path, paths);
  return (details || entry.level !== 'detail') && isAmong(entry.fields.path, paths);
}

/** A note counts as one line. */
export function countLines(entries: readonly Entry[]): number {
  let count = 0;
  for (const entry of entries) {
    if (isNote(entry)) count++;
    else for (let at = -1; (at = entry.text.indexOf('\n', at + 1)) >= 0;) count++;
  }
  return count;
}

/** The last `count` lines of these entries, in order. */
export function lastOf<Some extends Entry>(entries: readonly Some[], count: number): Some[] {
  const kept: Some[] = [];
  let room = count;
  for (const entry of entries.toSorted((a, b) => a.order - b.order).reverse()) {
    if (room <= 0) break;
    const size = countLines([entry]);
    kept.push(size > room ? { ...entry, text: lastLinesOf(entry.text, room) } : entry);
    room -= size;
  }
  return kept.reverse();
}

function lastLinesOf(text: string, count: number): string {
  let start = text.length - 1;
  for (let left = count; left > 0; left--) start = text.lastIndexOf('\n', start - 1);
  return text.slice(start + 1);
}
