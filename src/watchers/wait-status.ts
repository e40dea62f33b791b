import { signalName } from '../loop/signal-names.js';

/** How a process ended. One of the two is null. */
export interface Exit {
  /** Its exit status. */
  code: number | null;
  /** The signal that ended it, such as `'SIGTERM'`. */
  signal: string | null;
}

/** @internal Whether a wait status is that of an exit, rather than a stop or a continue. */
export function hasEnded(status: number): boolean {
  return (status & 0x7f) !== 0x7f;
}

/** @internal */
export function toExit(status: number): Exit {
  const signum = status & 0x7f;
  return signum === 0 ? { code: (status >> 8) & 0xff, signal: null } : { code: null, signal: signalName(signum) };
}
