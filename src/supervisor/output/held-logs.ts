import type { Publisher } from '../report/publisher.js';
import type { FilePlan } from '../spec/log.js';
import { isLogFile, LogWriter } from './log-writer.js';

/** The log files of a tree. They stay open between a child's runs, so one outage is told once and its queue is kept. */
export class HeldLogs {
  readonly #held = new Map<string, LogWriter[]>();

  constructor(private readonly publisher: Publisher) {}

  /** Gives a run of the child at `path` a writer for each file, and holds them in place of those of its last run. */
  open(path: string, files: readonly FilePlan[]): LogWriter[] {
    const onWarning = (message: string, error: unknown): void =>
      this.publisher.emit({ type: 'warning', path, message, error });
    const openAll = (): LogWriter[] =>
      files.map((file) => new LogWriter(file.path, { maxSize: file.maxSize, keep: file.keep, onWarning }));
    const held = openAll();
    this.release(path);
    if (held.length > 0) this.#held.set(path, held);
    return openAll();
  }

  release(path: string): void {
    for (const writer of this.#held.get(path) ?? []) void writer.close();
    this.#held.delete(path);
  }

  /** Whether this absolute path is one of evisor's own log files, or a rotated copy of one. */
  owns(path: string): boolean {
    return isLogFile(path);
  }
}
