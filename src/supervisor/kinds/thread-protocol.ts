import type { MessagePort } from 'node:worker_threads';
import { safely } from '../../loop/index.js';
import type { Message } from '../mailbox/receiver.js';
import { messageOf } from '../report/wording.js';
import type { Methods } from './instance.js';

/** What a thread's host is started with. */
export interface ThreadSetup {
  readonly id: string;
  readonly url: string;
  readonly args: unknown[];
  readonly methods: Methods;
  readonly port: MessagePort;
  /** How many messages have left the mailbox. Shared, so that the sender can bound the queue of a thread that is busy. */
  readonly taken: Int32Array;
  /** See thread-link.ts. */
  readonly claimed: Int32Array;
}

export type ToThread = Message | { readonly drop: number } | 'stop';

export type FromThread =
  | { readonly type: 'constructed' | 'ready' }
  | { readonly type: 'answer'; readonly id: number; readonly value: unknown }
  | { readonly type: 'refuse'; readonly message: Omit<Message, 'args'>; readonly error: PackedError }
  | { readonly type: 'fail' | 'threw'; readonly error: PackedError };

/** A thrown value, with the fields that cloning would strip from an error: its `name`, `code` and the like. */
export interface PackedError {
  readonly value: unknown;
  readonly fields: Record<string, unknown>;
}

export function packError(error: unknown): PackedError {
  return safely(() => packSound(error)) ?? { value: new Error(messageOf(error)), fields: {} };
}

function packSound(error: unknown): PackedError {
  if (!(error instanceof Error)) return { value: isCloneable(error) ? error : new Error(String(error)), fields: {} };
  const value = !(error instanceof DOMException) && isCloneable(error) ? error : new Error(error.message);
  const fields = Object.entries({ ...error, name: error.name, stack: error.stack });
  return { value, fields: Object.fromEntries(fields.filter(([, field]) => isCloneable(field))) };
}

export function unpackError({ value, fields }: PackedError): unknown {
  return value instanceof Error ? Object.assign(value, fields) : value;
}

function isCloneable(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}
