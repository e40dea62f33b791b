import { addon } from './addon.js';

let raise = (error: unknown): void => addon.raiseUncaught(error);

/** Makes this error Node's `uncaughtException`, at once, so that it also works while `run()` blocks. */
export function raiseUncaught(error: unknown): void {
  raise(error);
}

/** For a forked child, where Node's own way to exit would wait for threads that are not there. */
export function handleUncaughtWith(handler: (error: unknown) => void): void {
  raise = handler;
}
