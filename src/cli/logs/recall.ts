// Reads a log back from files, in the client, where a slow disk holds up no one else.
import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseLine } from '../control/protocol.js';
import { orElse } from '../failure.js';
import {
  countLines,
  type Entry,
  isAmong,
  isNote,
  isWanted,
  lastOf,
  type Lines,
  type Note,
  type Query,
} from './entry.js';
import type { Recollection } from './history.js';
import { EVENTS, STAMP } from './layout.js';
import { linesBackward } from './tail.js';

/** What a running tree says of its log. */
export interface Snapshot extends Recollection {
  /** What comes after this is streamed. */
  readonly mark: number;
  readonly journal?: string;
}

/** Adds what the journal and the children's own files have to what the tree remembers. */
export function recall({ entries, isWhole, files: given, mark, journal }: Snapshot, query: Query): Entry[] {
  if (isWhole) return entries;
  const files = new Map(Object.entries(given).map(([file, paths]) => [file, new Set(paths)]));
  const byOrder = new Map(entries.map((entry) => [entry.order, entry]));
  if (journal !== undefined) {
    const keep = (entry: Entry): void => {
      // Either may have only the end of a block.
      if (entry.text.length > (byOrder.get(entry.order)?.text.length ?? -1)) byOrder.set(entry.order, entry);
    };
    readNotes(join(journal, EVENTS), query, mark).forEach(keep);
    for (const name of new Set(
      orElse(() => readdirSync(journal), []).map((each) => each.replace(/(\.log|\.files)\.\d+$/, '$1')),
    )) {
      if (name.endsWith('.log')) readBlocks(join(journal, name), query, mark).forEach(keep);
      else if (name.endsWith('.files')) readPointers(join(journal, name), query, files);
    }
  }

  let found = [...byOrder.values()];
  const shown = new Set<string>();
  // Where a child writes the same lines to several files, its first one stands for them.
  const isSpare = (file: string): boolean =>
    entries.some((entry) => !isNote(entry) && entry.files?.includes(file) && entry.files.some((one) => shown.has(one)));
  for (const [file, paths] of files) {
    if (isSpare(file)) continue;
    shown.add(file);
    const isIn = (entry: Entry): boolean => !isNote(entry) && entry.files?.includes(file) === true;
    const tail = readOwnFile(file, [...paths], query.count, endOf(found, paths));
    // The tree's memory has their times and streams, so it is better unless the file has more.
    if (countLines([tail]) > countLines(found.filter(isIn))) found = [...found.filter((entry) => !isIn(entry)), tail];
  }
  return lastOf(found, query.count);
}

function readNotes(file: string, query: Query, mark: number): Note[] {
  const notes: Note[] = [];
  for (const line of linesBackward(file)) {
    if (notes.length >= query.count) break;
    // A crash or a full disk may have cut a line short.
    const note = parseLine(line) as Note | undefined;
    if (typeof note?.text === 'string' && note.fields && note.order < mark && isWanted(note, query)) notes.push(note);
  }
  return notes;
}

function readBlocks(file: string, { paths, count }: Query, mark: number): Lines[] {
  const blocks: (Omit<Lines, 'text'> & { lines: string[] })[] = [];
  // Those whose stamp a crash kept from being written.
  let strays: string[] = [];
  let total = 0;
  for (const line of linesBackward(file)) {
    const stamp = line.startsWith(`${STAMP}[`) ? parseLine(line.slice(1)) : undefined;
    const block = blocks.at(-1);
    if (Array.isArray(stamp) && typeof stamp[2] === 'string') {
      const [order, stream, path] = stamp as unknown as [number, Lines['stream'], string];
      if (!isAmong(path, paths)) return [];
      if (strays.length > 0 && mark === Infinity) blocks.push({ order: order + 0.5, stream, path, lines: strays });
      strays = [];
      blocks.push({ order, stream, path, lines: [] });
    } else if (!block) strays.push(line);
    else if (block.order < mark) {
      if (total++ >= count) break;
      block.lines.push(line);
    }
  }
  return blocks
    .filter(({ lines }) => lines.length > 0)
    .map(({ lines, ...block }) => ({ ...block, text: joined(lines).replaceAll(STAMP + STAMP, STAMP) }));
}

function readPointers(list: string, { paths }: Query, files: Map<string, Set<string>>): void {
  for (const line of [...linesBackward(list)].reverse()) {
    const { 0: path, 1: file } = parseLine(line) ?? {};
    if (typeof path !== 'string' || typeof file !== 'string' || !isAmong(path, paths)) continue;
    files.set(file, (files.get(file) ?? new Set<string>()).add(path));
  }
}

function readOwnFile(file: string, paths: readonly string[], count: number, latest: number): Lines {
  const lines: string[] = [];
  const stats = orElse<{ isFile(): boolean; mtimeMs: number } | undefined>(() => statSync(file), undefined);
  // To open a named pipe would make this its reader.
  if (stats?.isFile() !== false) for (const line of linesBackward(file)) if (lines.push(line) >= count) break;
  // The kernel dates a file by a clock that lags by some milliseconds.
  const order = Math.min(((stats?.mtimeMs ?? 0) + 4) * 1000, latest);
  return { order, path: commonPath(paths) || basename(file), stream: 'stdout', text: joined(lines), source: file };
}

/** Just before the last of these children ended, if all have. */
function endOf(entries: readonly Entry[], paths: ReadonlySet<string>): number {
  const ends = new Map<string, number>();
  for (const { order, fields } of entries.filter(isNote).sort((a, b) => a.order - b.order)) {
    if (fields.type === 'start' || fields.type === 'exit')
      ends.set(fields.path!, fields.type === 'exit' ? order : Infinity);
  }
  return Math.max(...Array.from(paths, (path) => ends.get(path) ?? Infinity)) - 0.5;
}

function commonPath([first, ...others]: readonly string[]): string {
  const ids = first.split('/');
  while (ids.length > 0 && !others.every((path) => isAmong(path, [ids.join('/')]))) ids.pop();
  return ids.join('/');
}

function joined(backward: string[]): string {
  return backward.length > 0 ? `${backward.reverse().join('\n')}\n` : '';
}
