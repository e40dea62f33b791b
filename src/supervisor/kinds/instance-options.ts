import { checkArray, checkInteger, isObject, wrongType } from '../../loop/index.js';
import type { MailboxLimits } from '../mailbox/sender.js';
import { checkText, type Reader, toPositiveSeconds } from '../spec/reader.js';
import { WORKER_OPTIONS } from './common.js';
import type { Methods } from './instance.js';

/** The options that objects and threads share. */
export const INSTANCE_OPTIONS = ['args', 'method', 'mailbox', ...WORKER_OPTIONS];
export const INSTANCE_SHUTDOWN_OPTIONS = ['timeout', 'method'];

const DEFAULT_MAILBOX: MailboxLimits = { timeout: 5, capacity: 10_000 };

export function readInstanceOptions(spec: Reader): { args: unknown[]; methods: Methods; mailbox?: MailboxLimits } {
  return {
    args: [...(spec.get('args', checkArray) ?? [])],
    methods: {
      entry: spec.get('method', checkText),
      shutdown: spec.within('shutdown', INSTANCE_SHUTDOWN_OPTIONS, (shutdown) => shutdown.get('method', checkText)),
    },
    mailbox: readMailbox(spec),
  };
}

function readMailbox(spec: Reader): MailboxLimits | undefined {
  if (isObject(spec.values.mailbox)) {
    return spec.within('mailbox', ['timeout', 'capacity'], (mailbox) => ({
      timeout: mailbox.get('timeout', toPositiveSeconds) ?? DEFAULT_MAILBOX.timeout,
      capacity: mailbox.get('capacity', (value, name) => checkInteger(value, name, 1)) ?? DEFAULT_MAILBOX.capacity,
    }));
  }
  return spec.get('mailbox', (value, name) => {
    if (typeof value !== 'boolean') throw wrongType(name, 'true, false or { timeout, capacity }', value);
    return value ? DEFAULT_MAILBOX : undefined;
  });
}
