// A client connects and sends a request as one line of JSON. The last line that comes back is the reply: an object,
// with `failure` if it is one. Some requests stream: lines of `{ "item": … }` come before the reply, and the client may
// send more lines of its own. It ends the stream by closing its side.
import type { ChildStatus } from '../../index.js';

export type ChildAction = 'start' | 'stop' | 'restart' | 'reload';

/** `action` chooses the handler. The other fields are as the client sent them, and the handler must check them. */
export interface Request {
  readonly action: string;
  readonly [field: string]: unknown;
}

/** One line from the tree. */
export interface Answer {
  readonly item?: unknown;
  readonly failure?: { status: number; problem: string; place?: string };
}

/** A child's status, with the resident bytes of its process and that one's descendants. */
export interface Report extends ChildStatus {
  readonly memory: number | null;
  /** In percent of one core, with descendants too. An older supervisor does not tell. */
  readonly cpu?: number | null;
  readonly children: Report[];
}

export function toLine(value: unknown): string {
  return `${JSON.stringify(value)}\n`;
}

/** Gives undefined for anything but an object. */
export function parseLine(line: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(line);
    return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}
