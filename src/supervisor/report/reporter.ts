import { safely, show } from '../../loop/index.js';
import { standardOutlet } from '../../process/index.js';
import { SupervisorError } from './errors.js';
import { describeEvent, isFinding, type SupervisorEvent } from './events.js';
import type { OutputBlock } from './publisher.js';

/** Writes out an event that no one listens for, if it is news of trouble. */
export function report(event: SupervisorEvent): void {
  if (isTrouble(event)) complain(describeEvent(event), errorIn(event));
}

/** Writes out lines of a block that no one listens for. */
export function reportOutput({ path, echo }: OutputBlock, lines: readonly string[]): void {
  for (const stream of echo) {
    const outlet = standardOutlet(stream === 'stdout' ? 1 : 2);
    outlet.onFailure ??= (message) => standardOutlet(2).write(`evisor: ${message}\n`);
    outlet.write(`${path}: ${lines.join(`\n${path}: `)}\n`);
  }
}

/** Writes a line to stderr, and after it the stack of an error that came from users' code. */
export function complain(text: string, error?: unknown): void {
  // Users' code can throw anything, even a value that throws when it is looked at.
  const stack = safely(() => {
    const isOurs: boolean = error instanceof SupervisorError || isFinding(error);
    return error instanceof Error && !isOurs && !('syscall' in error) ? `${error.stack ?? show(error)}\n` : '';
  });
  standardOutlet(2).write(`${text}\n${stack ?? ''}`);
}

function isTrouble(event: SupervisorEvent): boolean {
  switch (event.type) {
    case 'start':
    case 'ready':
    case 'stop':
    case 'reload':
      return false;
    case 'kill':
      return event.timeout !== null;
    case 'exit':
      return event.failed && event.next !== 'restart' && event.next !== 'giveUp';
    default:
      return true;
  }
}

function errorIn(event: SupervisorEvent): unknown {
  if (event.type === 'exit') return event.error;
  return 'exit' in event ? event.exit.error : undefined;
}
