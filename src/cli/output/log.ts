import { type ChildStatus, standardOutlet, type SupervisorEvent } from '../../index.js';
import { messageOf } from '../failure.js';
import { Colour, painterFor } from './colour.js';

/** The flags that shape the output of `evisor run`. */
export interface LogOptions {
  json?: boolean;
  timestamps?: boolean;
}

/** A line that is evisor's own. */
export interface Message {
  readonly text: string;
  /** `'detail'` is too routine for people to want to read. */
  readonly level: 'detail' | 'info' | 'warning' | 'error';
  /** What it is about, for programs. */
  readonly fields: { readonly type: string; readonly path?: string };
}

/** Where a running tree's output goes. Writing never blocks. */
export interface Log {
  output(event: SupervisorEvent<'output'>): void;
  say(message: Message): void;
  /** Makes room for the names in this tree. */
  fit(tree: ChildStatus): void;
}

const OWN_NAME = 'evisor';
// One long name should not push every line off the screen.
const WIDEST_NAME = 32;
// Red is kept for trouble.
const NAME_COLOURS = [36, 33, 32, 35, 34, 96, 93, 92, 95, 94];
const LEVEL_COLOURS = { info: Colour.dim, warning: Colour.yellow, error: Colour.red };

export function openLog({ json, timestamps = false }: LogOptions): Log {
  return json ? new JsonLog() : new TextLog(timestamps);
}

class TextLog implements Log {
  readonly #paint = { 1: painterFor(1), 2: painterFor(2) };
  readonly #colours = new Map<string, number>();
  #width = OWN_NAME.length;

  constructor(private readonly timestamps: boolean) {}

  output({ path, stream, line }: SupervisorEvent<'output'>): void {
    this.#write(stream === 'stdout' ? 1 : 2, path, this.#colourOf(path), line);
  }

  say({ text, level }: Message): void {
    if (level === 'detail') return;
    for (const line of text.split('\n'))
      this.#write(2, OWN_NAME, Colour.bold, this.#paint[2](LEVEL_COLOURS[level], line));
  }

  fit({ kind, path, children }: ChildStatus): void {
    for (const child of children) this.fit(child);
    if (kind === 'supervisor') return;
    this.#colourOf(path);
    this.#width = Math.max(this.#width, Math.min(path.length, WIDEST_NAME));
  }

  #colourOf(path: string): number {
    if (!this.#colours.has(path)) this.#colours.set(path, NAME_COLOURS[this.#colours.size % NAME_COLOURS.length]);
    return this.#colours.get(path)!;
  }

  #write(fd: 1 | 2, name: string, colour: number, line: string): void {
    const time = this.timestamps ? `${new Date().toISOString()} ` : '';
    standardOutlet(fd).write(`${this.#paint[fd](colour, `${time}${name.padEnd(this.#width)} |`)} ${line}\n`);
  }
}

class JsonLog implements Log {
  output(event: SupervisorEvent<'output'>): void {
    standardOutlet(1).write(`${JSON.stringify({ time: new Date(), ...event })}\n`);
  }

  say({ text, level, fields }: Message): void {
    const record = { time: new Date(), ...fields, level: level === 'detail' ? 'debug' : level, message: text };
    const plain = (key: string, value: unknown): unknown =>
      key === 'error' && value !== undefined ? messageOf(value) : value;
    standardOutlet(1).write(`${JSON.stringify(record, plain)}\n`);
  }

  fit(): void {}
}
