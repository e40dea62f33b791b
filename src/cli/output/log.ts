import { type ChildStatus, flushLogFiles, type OutputBlock, standardOutlet } from '../../index.js';
import { messageOf } from '../failure.js';
import type { Message, Note } from '../logs/entry.js';
import { History } from '../logs/history.js';
import { Journal } from '../logs/journal.js';
import { leavesOf } from '../tree.js';
import { painterFor } from './colour.js';
import { type Look, Printer } from './printer.js';

export type { Message };

/** The flags that shape the output of a tree. */
export interface LogOptions extends Look {
  /** The output goes to files, in place of stdout and stderr. */
  background?: boolean;
}

/** `key` names the files of a tree in the background: the socket that was chosen for it, or else its folder. */
export function openLog(options: LogOptions, key: string): Log {
  return new Log(options, options.background ? new Journal(key) : undefined);
}

/** Where a running tree's output goes: into its history, and to the screen or the journal. Writing never blocks. */
export class Log {
  readonly history = new History();
  readonly #printer: Printer;
  readonly #paint = { 1: painterFor(1), 2: painterFor(2) };

  constructor(
    private readonly look: Look,
    readonly journal: Journal | undefined,
  ) {
    this.#printer = new Printer(look);
    if (journal) journal.onWarning = (message, error) => this.say(warning(`${message}: ${messageOf(error)}`));
    else this.#watchOutlets();
  }

  /** Gives a promise if the child should wait for the disk. */
  output(block: OutputBlock): Promise<void> | undefined {
    const order = this.history.mark();
    this.history.addBlock(block, order);
    if (this.journal) return this.journal.addBlock(block, order);
    const { path, stream, bytes, echo } = block;
    for (const to of this.look.json ? echo.slice(0, 1) : echo) {
      const fd = to === 'stdout' || this.look.json ? 1 : 2;
      standardOutlet(fd).write(this.#printer.format({ order, path, stream, text: bytes.toString() }, this.#paint[fd]));
    }
    return undefined;
  }

  say(message: Message): void {
    const note = this.#record(message);
    if (this.journal) return this.journal.addNote(note);
    const fd = this.look.json ? 1 : 2;
    standardOutlet(fd).write(this.#printer.format(note, this.#paint[fd]));
  }

  /** Makes room for the names in this tree. */
  fit(tree: ChildStatus): void {
    this.#printer.fit(leavesOf(tree).map(({ path }) => path));
  }

  /** Tasks and objects write to this process's own streams, which in the background lead nowhere. */
  adoptConsole(): void {
    for (const stream of this.journal ? (['stdout', 'stderr'] as const) : []) {
      process[stream]._write = (chunk: Buffer | string, _, done) => {
        const bytes = Buffer.from(String(chunk).replace(/(?<!\n)$/, '\n'));
        void this.output({
          path: 'console',
          pid: null,
          stream,
          time: Date.now() / 1000,
          bytes,
          files: [],
          echo: [stream],
        });
        done();
      };
    }
  }

  /** Resolves when the files have all that was logged so far, unless their disk is in trouble. */
  flush(): Promise<void> {
    return flushLogFiles();
  }

  #record({ text, level, fields }: Message): Note {
    const plain = (key: string, value: unknown): unknown =>
      key === 'error' && value !== undefined ? messageOf(value) : value;
    const note = {
      order: this.history.mark(),
      text,
      level,
      fields: JSON.parse(JSON.stringify(fields, plain)) as never,
    };
    this.history.addNote(note);
    return note;
  }

  #watchOutlets(): void {
    const format = (message: Message): string => this.#printer.format(this.#record(message), this.#paint[2]);
    for (const fd of [1, 2] as const) {
      const outlet = standardOutlet(fd);
      outlet.onFailure = outlet.onUnread = (message) => standardOutlet(2).write(format(warning(message)));
      if (this.look.json) outlet.formatNote = (message, bytes) => format(warning(message, { type: 'dropped', bytes }));
    }
  }
}

function warning(text: string, fields: Message['fields'] & { bytes?: number } = { type: 'warning' }): Message {
  return { text, level: 'warning', fields };
}
