import type { SupervisorEvent } from '../../index.js';
import { Failure, toFailure } from '../failure.js';
import { withoutEscapes } from '../output/escapes.js';
import { isWithin } from '../tree.js';
import type { Service } from './service.js';

// Enough for Node's report of an uncaught error, whose first lines say the most.
const LINES = 25;
const LONGEST_LINE = 500;

type Exit = SupervisorEvent<'exit'>;

/** Watches the runs that begin during a request, so that a failure can be told with what its run wrote last. */
export class Witness {
  /** Resolves with the first of those runs to fail. */
  readonly failure: Promise<Exit>;

  /** Where the history stood as each run began. */
  readonly #marks = new Map<string, number>();
  readonly #lastLines = new Map<string, string[]>();
  #tell!: (exit: Exit) => void;

  constructor(
    private readonly service: Service,
    private readonly path: string,
  ) {
    this.failure = new Promise((resolve) => (this.#tell = resolve));
    // Any number of requests may be under way.
    service.app.setMaxListeners(0).on('start', this.#started).on('exit', this.#ended);
  }

  /** The error, followed by the last lines of the first run to fail at or below `about`. */
  explain(error: unknown, about = ''): Failure {
    const { status, problem, place } = toFailure(error);
    const [path, lines = []] = [...this.#lastLines].find(([path]) => isWithin(path, about)) ?? [];
    const quoted = lines.map((line) => withoutEscapes(`${path} | ${line}`).slice(0, LONGEST_LINE).trimEnd());
    return new Failure(status, [problem, ...quoted].join('\n'), place);
  }

  close(): void {
    this.service.app.off('start', this.#started).off('exit', this.#ended);
  }

  readonly #started = ({ pid, path }: SupervisorEvent<'start'>): void => {
    if (isWithin(path, this.path)) this.#marks.set(`${pid} ${path}`, this.service.log.history.mark());
  };

  readonly #ended = (exit: Exit): void => {
    const { pid, path, failed, expected } = exit;
    const mark = this.#marks.get(`${pid} ${path}`);
    this.#marks.delete(`${pid} ${path}`);
    // One that ends well before it is ready has failed to start all the same.
    if (mark === undefined || (expected && !failed)) return;
    if (!this.#lastLines.has(path))
      this.#lastLines.set(path, this.service.log.history.lastLines(path, LINES, mark, pid));
    // A job may fail as it likes: it is on its schedule all the same.
    if (typeof this.service.app.child(path)?.status().nextRun === 'number') return;
    if (failed || exit.next === 'restart' || exit.next === 'giveUp') this.#tell(exit);
  };
}
