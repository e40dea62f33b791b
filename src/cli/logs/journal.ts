import { accessSync, constants, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { LogWriter, type OutputBlock, type Rotation } from '../../index.js';
import { Failure, reasonOf, Status } from '../failure.js';
import type { Note } from './entry.js';
import { EVENTS, fileNameOf, journalFolders, STAMP } from './layout.js';

const ROTATION = { maxSize: '10M', keep: 2 };

/** Writes the log of a tree in the background to its files. */
export class Journal {
  readonly folder: string;
  /** Hears of the disk's trouble, once for all the files. */
  onWarning: ((message: string, error: unknown) => void) | undefined;
  readonly #events: LogWriter;
  /** By the children's paths. A child that is down holds no descriptor. */
  readonly #writers = new Map<string, LogWriter>();
  readonly #pointedTo = new Map<string, Set<string>>();
  /** The files that cannot be written. */
  readonly #troubled = new Set<string>();

  /** `key` is the tree's folder, or the socket that was chosen for it. */
  constructor(key: string) {
    this.folder = makeFolder(journalFolders(key));
    this.#events = this.#open(EVENTS, ROTATION);
  }

  /** Gives a promise if the child should wait for the disk. */
  addBlock({ path, stream, bytes, files, echo }: OutputBlock, order: number): Promise<void> | undefined {
    if (files.length > 0) this.#pointTo(path, files);
    if (echo.length === 0) return undefined;
    const writer = this.#writers.get(path) ?? this.#open(`${fileNameOf(path)}.log`, ROTATION);
    this.#writers.set(path, writer);
    void writer.write(bytes.includes(STAMP.charCodeAt(0)) ? bytes.toString().replaceAll(STAMP, STAMP + STAMP) : bytes);
    return writer.write(`${STAMP}${JSON.stringify([order, stream, path])}\n`);
  }

  addNote(note: Note): void {
    void this.#events.write(`${JSON.stringify(note)}\n`);
    const { type, path = '' } = note.fields;
    if (type !== 'exit') return;
    const writer = this.#writers.get(path);
    if (writer) this.#close(writer);
    this.#writers.delete(path);
    this.#pointedTo.delete(path);
  }

  #pointTo(path: string, files: readonly string[]): void {
    const known = this.#pointedTo.get(path) ?? new Set();
    this.#pointedTo.set(path, known);
    if (files.every((file) => known.has(file))) return;
    for (const file of files) known.add(file);
    const writer = this.#open(`${fileNameOf(path)}.files`, { maxSize: '16K', keep: 1 });
    for (const file of known) void writer.write(`${JSON.stringify([path, file])}\n`);
    this.#close(writer);
  }

  #open(name: string, rotation: Rotation): LogWriter {
    const file = join(this.folder, name);
    const onWarning = (message: string, error: unknown): void => {
      if (this.#isNews(file, message)) this.onWarning?.(message, error);
    };
    return new LogWriter(file, { ...rotation, private: true, onWarning });
  }

  #close(writer: LogWriter): void {
    void writer.close().then(() => this.#troubled.delete(writer.path));
  }

  /** The first file to fail tells of an outage, and the last to work again of its end. Lost lines are always told. */
  #isNews(file: string, message: string): boolean {
    const troubled = this.#troubled;
    if (message.startsWith('cannot write')) return troubled.add(file).size === 1;
    if (!message.includes(`${file} works again`)) return true;
    troubled.delete(file);
    return troubled.size === 0 || !message.endsWith('lost no line to this');
  }
}

function makeFolder(choices: readonly string[]): string {
  let trouble: string | undefined;
  for (const folder of choices) {
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      accessSync(folder, constants.W_OK);
      return folder;
    } catch (error) {
      trouble ??= ` in ${folder}: ${reasonOf(error)}`;
    }
  }
  throw new Failure(
    Status.failed,
    `cannot keep the log${trouble ?? ''}. Set XDG_STATE_HOME to a folder that can be written`,
  );
}
