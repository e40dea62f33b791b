import { safely } from '../../loop/index.js';
import { messageOf } from '../report/wording.js';

// Each is known by its code, since an error loses its class on its way out of a thread.

/** Thrown by a child before it is ready, to say that it has nothing to do. It stays down, and the boot goes on. */
export class Ignore extends Error {
  override name = 'Ignore';
  /** The same in every thread. */
  readonly code = 'EVISOR_IGNORE';

  constructor() {
    super('Ignore was thrown after the child was ready');
  }
}

/** Thrown by a child to end normally, from however deep. Its `exit` event has the `reason`. */
export class Shutdown extends Error {
  override name = 'Shutdown';
  /** The same in every thread. */
  readonly code = 'EVISOR_SHUTDOWN';

  constructor(
    /** Why it ends. */
    readonly reason?: unknown,
  ) {
    super(reason === undefined ? 'shut down' : messageOf(reason));
  }
}

export function isIgnore(error: unknown): error is Ignore {
  return safely(() => (error as Ignore).code) === 'EVISOR_IGNORE';
}

export function isShutdown(error: unknown): error is Shutdown {
  return safely(() => (error as Shutdown).code) === 'EVISOR_SHUTDOWN';
}
