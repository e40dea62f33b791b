import type { SpecError } from '../../index.js';

/** The keys and indexes that lead to a value. */
export type Location = Readonly<SpecError['location']>;

/** What a file holds, before it is checked as a spec. */
export interface Draft {
  readonly spec: unknown;
  /** The line of the value at `location`, or of the nearest thing around it. */
  lineOf(location: Location): number | undefined;
  /** The file that has that line, if the draft was made from several. */
  fileOf?(location: Location): string | undefined;
}
