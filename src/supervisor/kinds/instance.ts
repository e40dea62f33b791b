import type { ContextSource } from '../context.js';
import { findMethod, noSuchMethod } from '../mailbox/inbox.js';
import type { Run } from '../run.js';

/** The methods that a spec names. */
export interface Methods {
  readonly entry: string | undefined;
  readonly shutdown: string | undefined;
}

export function checkMethods(instance: object, methods: Methods): void {
  for (const name of [methods.entry, methods.shutdown]) {
    if (name !== undefined && !findMethod(instance, name)) throw noSuchMethod(instance, name);
  }
}

/** Runs an instance of a user's class, in whichever thread it lives. It has ended when both of its methods have. */
export function runInstance(instance: object, methods: Methods, source: ContextSource): Omit<Run, 'kill'> {
  const entry = findMethod(instance, methods.entry ?? 'run');
  const result = entry ? entry.call(instance, source.context) : source.inbox.mailbox.serve();

  let shuttingDown: Promise<unknown> | undefined;
  const shutDown = async (name: string): Promise<unknown> => await findMethod(instance, name)?.call(instance);
  return {
    ended: Promise.resolve(result).finally(() => shuttingDown) as Promise<void>,
    stop() {
      if (methods.shutdown === undefined) return;
      shuttingDown = shutDown(methods.shutdown).catch((error: unknown) => source.owner.fail(error));
    },
  };
}
