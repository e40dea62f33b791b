import type { OutputBlock, Supervisor, SupervisorEvent } from '../../index.js';
import { Failure, toFailure } from '../failure.js';
import { printable } from '../output/table.js';
import { isWithin } from '../tree.js';

// Enough for Node's report of an uncaught error, whose first lines say the most.
const LINES = 25;
const LONGEST_LINE = 500;
const BYTES = 16 * 1024;

type Exit = SupervisorEvent<'exit'>;

/** Watches the runs that begin during a request, so that a failure can be told with what its run wrote last. */
export class Witness {
  /** Resolves with the first of those runs to fail. */
  readonly failure: Promise<Exit>;

  readonly #tails = new Map<string, Buffer>();
  readonly #lastWords = new Map<string, Buffer>();
  #tell!: (exit: Exit) => void;

  constructor(
    private readonly app: Supervisor,
    private readonly path: string,
  ) {
    this.failure = new Promise((resolve) => (this.#tell = resolve));
    (app as NodeJS.EventEmitter).on('start', this.#started).on('block', this.#wrote).on('exit', this.#ended);
  }

  /** The error, followed by the last lines of the child that it is about, or else of the first to fail. */
  explain(error: unknown, about = ''): Failure {
    const { status, problem, place } = toFailure(error);
    const [path, bytes] = [...this.#lastWords].find(([path]) => isWithin(path, about)) ?? [];
    const lines = bytes?.toString().trimEnd().split('\n').slice(-LINES) ?? [];
    if (!lines.some(Boolean)) return new Failure(status, problem, place);
    const quoted = lines.map((line) => `${path} | ${printable(line).slice(0, LONGEST_LINE)}`.trimEnd());
    return new Failure(status, [problem, ...quoted].join('\n'), place);
  }

  close(): void {
    (this.app as NodeJS.EventEmitter).off('start', this.#started).off('block', this.#wrote).off('exit', this.#ended);
  }

  readonly #started = (run: SupervisorEvent<'start'>): void => {
    if (isWithin(run.path, this.path)) this.#tails.set(keyOf(run), Buffer.alloc(0));
  };

  readonly #wrote = (block: OutputBlock): void => {
    const tail = this.#tails.get(keyOf(block));
    if (tail) this.#tails.set(keyOf(block), Buffer.concat([tail, block.bytes.subarray(-BYTES)]).subarray(-BYTES));
  };

  readonly #ended = (exit: Exit): void => {
    const tail = this.#tails.get(keyOf(exit));
    this.#tails.delete(keyOf(exit));
    if (!tail || !exit.failed) return;
    if (!this.#lastWords.has(exit.path)) this.#lastWords.set(exit.path, tail);
    this.#tell(exit);
  };
}

function keyOf({ pid, path }: { pid: number | null; path: string }): string {
  return `${pid} ${path}`;
}
