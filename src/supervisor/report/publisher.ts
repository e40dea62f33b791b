import type { SupervisorEvent, SupervisorEventFields } from './events.js';

/** Lines that a child wrote, as they came out of its pipe. */
export interface OutputBlock {
  /** The child's path. */
  readonly path: string;
  /** That of the run, if it is a process. */
  readonly pid: number | null;
  /** Where it wrote them. */
  readonly stream: 'stdout' | 'stderr';
  /** When they were read, in epoch seconds. */
  readonly time: number;
  /** One or more whole lines, each with its newline. It may be kept, but not changed. */
  readonly bytes: Buffer;
  /** The child's log files that have these lines. */
  readonly files: readonly string[];
  /** The supervisor's own streams on which they belong. There is none if `log` sends them elsewhere. */
  readonly echo: readonly ('stdout' | 'stderr')[];
}

/** Together, these two tell all that `'event'` does, at no cost for each line. */
export interface BulkEvents {
  /** Output. While a promise that a listener gives is pending, no more is read from that process. */
  block: [OutputBlock];
  /** Every event but `output`. */
  lifecycle: [SupervisorEvent<Exclude<keyof SupervisorEventFields, 'output'>>];
}

/** Where a tree's events go. It never throws. */
export interface Publisher {
  emit(event: SupervisorEvent): void;
  /** Gives a promise, which never rejects, if the child should wait. `eachLine` follows each line's own event. */
  output(block: OutputBlock, eachLine?: (line: string) => void): Promise<unknown> | undefined;
}
