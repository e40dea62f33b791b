// A subprocess as JSON, for the next program of this process. Later versions read this, so a field keeps its meaning.
import type { Exit } from '../watchers/wait-status.js';

/** Keeps a descriptor open through a hand-over, and gives the number that it has afterwards. */
export type Keep = (fd: number) => number;

/** @internal A child, and this process's hold on it. */
export interface Started {
  readonly pid: number;
  /** What its sweep needs. A detached child has none. */
  readonly tether?: { readonly lifeline: number[]; readonly mark?: string };
  /** The master of its terminal, or -1. */
  readonly terminal: number;
  /** This side of stdin, stdout and stderr, or -1. */
  readonly ends: number[];
}

/** @internal Bytes are in base64. */
export interface SavedInput {
  readonly open: boolean;
  readonly midLine: boolean;
  readonly unwritten: string;
}

/** @internal */
export interface SavedSubprocess extends Started {
  readonly stdin?: SavedInput;
  /** What has been read and not yet delivered. */
  readonly stdout?: string;
  readonly stderr?: string;
  /** There once it has been reaped. */
  readonly exit?: Exit;
  readonly expected: boolean;
  readonly forced: boolean;
  readonly sweepSignal: number;
  /** There once it has been asked to stop. `left` is seconds, or null for ever. */
  readonly stop?: { readonly target: 'group' | 'leader'; readonly left: number | null };
}
