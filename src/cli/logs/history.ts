import type { OutputBlock } from '../../index.js';
import { Scrubber } from '../output/escapes.js';
import { countLines, type Entry, isAmong, isWanted, lastOf, type Lines, type Note, type Query } from './entry.js';

const KIB = 1024;
// The children share the room, but none has more or less than this.
const ROOM = 8192 * KIB;
const MOST_EACH = 256 * KIB;
const LEAST_EACH = 16 * KIB;
// What keeping a block costs besides its bytes.
const OVERHEAD = 128;
// A pool goes through names without end.
const MOST_CHILDREN = 2000;
const MOST_NOTES = 2000;

/** Large blocks are kept as they came, and decoded only for someone who asks. */
type Kept = Omit<Lines, 'text'> & { readonly pid: number | null; readonly content: Buffer | string };

interface Shelf {
  readonly blocks: Kept[];
  size: number;
  /** The order of the last block that was let go. */
  horizon: number;
}

/** The answer to a query. */
export interface Recollection {
  readonly entries: Entry[];
  /** Whether these are all that was asked for, so that no file can add to them. */
  readonly isWhole: boolean;
  /** The children that write to each log file, among those that were asked for. */
  readonly files: Record<string, string[]>;
}

/** The recent output and notes of a tree, in bounded memory. A chatty child pushes out only its own lines. */
export class History {
  readonly #shelves = new Map<string, Shelf>();
  readonly #followers = new Set<{ readonly paths: readonly string[]; readonly take: (entry: Entry) => void }>();
  #notes: Note[] = [];
  #notesHorizon = 0;
  #order = 0;

  /** A point in the log: what has come is before it, and what comes is after it. */
  mark(): number {
    return (this.#order = Math.max(this.#order + 1, Date.now() * 1000));
  }

  addBlock({ path, pid, stream, bytes, files }: OutputBlock, order: number): void {
    // A small Buffer is a part of a large one, all of which it would keep alive.
    const content = bytes.length < 16 * KIB ? bytes.toString() : bytes;
    const kept: Kept = { order, path, pid, stream, content, files: files.length > 0 ? files : undefined };
    this.#shelve(kept);
    let entry: Lines | undefined;
    for (const { paths, take } of this.#followers) if (isAmong(path, paths)) take((entry ??= toLines(kept)));
  }

  addNote(note: Note): void {
    if (this.#notes.push(note) > MOST_NOTES) this.#notesHorizon = this.#notes.shift()!.order;
    for (const { paths, take } of this.#followers) if (isAmong(note.fields.path, paths)) take(note);
  }

  /** Passes on each new entry of these children, or with none of the whole tree, until what it gives is called. */
  follow(paths: readonly string[], take: (entry: Entry) => void): () => void {
    const follower = { paths, take };
    this.#followers.add(follower);
    return () => void this.#followers.delete(follower);
  }

  recall(query: Query): Recollection {
    const found: Entry[][] = [this.#notes.filter((note) => isWanted(note, query))];
    const files: Record<string, string[]> = {};
    let horizon = this.#notesHorizon;
    for (const [path, shelf] of this.#shelves) {
      if (!isAmong(path, query.paths)) continue;
      found.push(lastOn(shelf, query.count, () => true));
      horizon = Math.max(horizon, shelf.horizon);
      for (const file of new Set(shelf.blocks.flatMap((block) => block.files ?? []))) (files[file] ??= []).push(path);
    }
    const entries = lastOf(found.flat(), query.count);
    const isWhole = query.count === 0 || (countLines(entries) === query.count && entries[0].order > horizon);
    return { entries, isWhole, files };
  }

  /** The last output at or below `path`, safe to print. It can be only what came after a mark, or from one run. */
  lastLines(path: string, count: number, since = 0, pid?: number | null): string[] {
    const matches = (block: Kept): boolean => block.order > since && (pid === undefined || block.pid === pid);
    const found = [...this.#shelves].flatMap(([at, shelf]) =>
      isAmong(at, [path]) ? lastOn(shelf, count, matches) : [],
    );
    return lastOf(found, count).flatMap(({ text }) => new Scrubber().scrub(text.slice(0, -1)).split('\n'));
  }

  /** What is here of all that came after a mark, in order. */
  since(mark: number): Entry[] {
    const isLater = ({ order }: { order: number }): boolean => order > mark;
    const lines = [...this.#shelves.values()].flatMap(({ blocks }) => blocks.filter(isLater).map(toLines));
    return [...this.#notes.filter(isLater), ...lines].sort((a, b) => a.order - b.order);
  }

  /** All that is here, as plain data for another runtime's `restore()`. */
  save(): Entry[] {
    return this.since(0);
  }

  /** Call it before anything is added. */
  restore(entries: readonly Entry[]): void {
    for (const entry of entries) {
      this.#order = Math.max(this.#order, entry.order);
      if ('level' in entry) this.#notes.push(entry);
      else {
        const { text, ...rest } = entry;
        // Older lines may have been let go.
        this.#shelve({ ...rest, pid: null, content: text }).horizon ||= entry.order - 1;
      }
    }
  }

  #shelve(block: Kept): Shelf {
    const shelves = this.#shelves;
    const shelf = shelves.get(block.path) ?? { blocks: [], size: 0, horizon: 0 };
    if (shelf.size === 0) shelves.set(block.path, shelf);
    if (shelves.size > MOST_CHILDREN) this.#dropQuietest();
    shelf.blocks.push(block);
    shelf.size += block.content.length + OVERHEAD;
    const room = Math.min(MOST_EACH, Math.max(LEAST_EACH, ROOM / shelves.size));
    // The oldest goes only if the rest fill the room, or one short line would push out all that came before it.
    while (shelf.size - shelf.blocks[0].content.length - OVERHEAD > room) {
      const { order, content } = shelf.blocks.shift()!;
      shelf.size -= content.length + OVERHEAD;
      shelf.horizon = order;
    }
    return shelf;
  }

  #dropQuietest(): void {
    const latest = ({ blocks }: Shelf): number => blocks.at(-1)?.order ?? Infinity;
    const byAge = [...this.#shelves].sort(([, a], [, b]) => latest(a) - latest(b));
    for (const [path] of byAge.slice(0, MOST_CHILDREN / 10)) this.#shelves.delete(path);
  }
}

function lastOn({ blocks }: Shelf, count: number, matches: (block: Kept) => boolean): Lines[] {
  const found: Lines[] = [];
  for (let index = blocks.length - 1, lines = 0; index >= 0 && lines < count; index--) {
    if (!matches(blocks[index])) continue;
    found.push(toLines(blocks[index]));
    lines += countLines(found.slice(-1));
  }
  return lastOf(found, count);
}

function toLines({ order, path, stream, files, content }: Kept): Lines {
  return { order, path, stream, files, text: content.toString() };
}
