import type { SpecError } from '../../index.js';

/** What a file holds, before it is checked as a spec. */
export interface Draft {
  readonly spec: unknown;
  /** The line of the value at `location`, or of the nearest thing around it. */
  lineOf(location: SpecError['location']): number | undefined;
}
