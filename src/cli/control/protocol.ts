// A client connects, sends a request as one line of JSON, and reads a reply of the same form.
import type { ChildStatus } from '../../index.js';

export const CHILD_ACTIONS = ['start', 'stop', 'restart', 'reload'] as const;

export type ChildAction = (typeof CHILD_ACTIONS)[number];

export type Request = { action: 'status' } | { action: 'upgrade' } | { action: ChildAction; id: string };

export interface Reply {
  tree?: Report;
  failure?: { status: number; problem: string; place?: string };
}

/** A child's status, with the resident bytes of its process and that one's descendants. */
export interface Report extends ChildStatus {
  readonly memory: number | null;
  readonly children: Report[];
}

/** Gives undefined for anything but a request. */
export function parseRequest(line: string): Request | undefined {
  try {
    const { action, id } = JSON.parse(line) as Record<string, unknown>;
    if (action === 'status' || action === 'upgrade') return { action };
    const known = CHILD_ACTIONS.find((each) => each === action);
    return known && typeof id === 'string' ? { action: known, id } : undefined;
  } catch {
    return undefined;
  }
}
