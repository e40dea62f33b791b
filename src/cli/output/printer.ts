import { type Entry, isNote, type Lines, type Note } from '../logs/entry.js';
import { Colour, type Paint } from './colour.js';
import { Scrubber, withoutEscapes } from './escapes.js';

/** The flags that shape a log. */
export interface Look {
  json?: boolean;
  timestamps?: boolean;
}

const OWN_NAME = 'evisor';
// One long name should not push every line off the screen.
const WIDEST_NAME = 32;
// Red is kept for trouble.
const NAME_COLOURS = [36, 33, 32, 35, 34, 96, 93, 92, 95, 94];
const LEVEL_COLOURS = { info: Colour.dim, warning: Colour.yellow, error: Colour.red };
// A pool goes through names without end.
const MOST_NAMES = 10_000;

interface Voice {
  readonly name: string;
  readonly colour: number;
  stdout?: Scrubber;
  stderr?: Scrubber;
}

/** Turns the entries of a log into what is shown: lines with the child's name before them, or JSON. */
export class Printer {
  readonly #voices = new Map<string, Voice>();
  #width = OWN_NAME.length;

  constructor(private readonly look: Look) {}

  /** Makes room for these children's names, and gives each its colour. */
  fit(paths: Iterable<string>): void {
    for (const path of paths)
      this.#width = Math.max(this.#width, Math.min(this.#voiceOf(path).name.length, WIDEST_NAME));
  }

  /** Whole lines, or nothing. */
  format(entry: Entry, paint: Paint): string {
    if (this.look.json) return isNote(entry) ? noteAsJson(entry) : linesAsJson(entry);
    if (isNote(entry)) {
      const { level, fields } = entry;
      const ended = fields.type === 'exit' && this.#voices.get(fields.path!);
      // A run's colours end with it.
      if (ended) ended.stdout = ended.stderr = undefined;
      if (level === 'detail') return '';
      const lead = this.#lead(entry, OWN_NAME, Colour.bold, paint);
      const lines = withoutEscapes(entry.text).split('\n');
      return lines.map((line) => `${lead}${paint(LEVEL_COLOURS[level], line)}\n`).join('');
    }
    const voice = this.#voiceOf(entry.path);
    const lead = this.#lead(entry, voice.name, voice.colour, paint);
    const text = (voice[entry.stream] ??= new Scrubber()).scrub(entry.text.slice(0, -1));
    return `${lead}${text.split('\n').join(`\n${lead}`)}\n`;
  }

  #voiceOf(path: string): Voice {
    const voices = this.#voices;
    if (voices.has(path)) return voices.get(path)!;
    if (voices.size === MOST_NAMES) voices.clear();
    return voices
      .set(path, { name: withoutEscapes(path), colour: NAME_COLOURS[voices.size % NAME_COLOURS.length] })
      .get(path)!;
  }

  #lead(entry: Entry, name: string, colour: number, paint: Paint): string {
    const time = this.look.timestamps ? `${(timeOf(entry) ?? '').padEnd(24)} ` : '';
    return `${paint(colour, `${time}${name.padEnd(this.#width)} |`)} `;
  }
}

function timeOf(entry: Entry): string | null {
  return 'source' in entry ? null : new Date(entry.order / 1000).toISOString();
}

function noteAsJson(note: Note): string {
  const { fields, level, text } = note;
  return `${JSON.stringify({ time: timeOf(note), ...fields, level: level === 'detail' ? 'debug' : level, message: text })}\n`;
}

function linesAsJson(entry: Lines): string {
  const { path, stream, source, text } = entry;
  const shared = { time: timeOf(entry), type: 'output', path, stream: source ? null : stream, file: source };
  const lead = `${JSON.stringify(shared).slice(0, -1)},"line":`;
  const lines = text.split(/\r?\n/).slice(0, -1);
  return lines.map((line) => `${lead}${JSON.stringify(line)}}\n`).join('');
}
