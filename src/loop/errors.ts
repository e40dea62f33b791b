import { getSystemErrorMap } from 'node:util';

/** A failed system call, shaped like Node's own errors. */
export interface SystemError extends Error {
  code: string;
  /** Negative, as in Node. */
  errno: number;
  syscall: string;
}

/** The name of a negative result, such as `'EAGAIN'`. */
export function errorCode(result: number): string {
  // libuv's table lacks some, such as ECHILD, and Node's has second names for others.
  const known = getSystemErrorMap().get(result)?.[0];
  const all = process.getBuiltinModule('node:os').constants.errno;
  return known ?? Object.entries(all).find(([, errno]) => errno === -result)?.[0] ?? `E${-result}`;
}

/** The negative results that code acts on. These numbers are the same on every Linux that Node supports. */
export const Errno = {
  ENOENT: -2,
  ESRCH: -3,
  EIO: -5,
  ENOEXEC: -8,
  ECHILD: -10,
  EAGAIN: -11,
  EACCES: -13,
  EBUSY: -16,
  ENOTDIR: -20,
  EPIPE: -32,
  EDEADLK: -35,
  EADDRINUSE: -98,
  ECONNREFUSED: -111,
} as const;

/** `subject` says what could not be done, and `reason` replaces the system's wording of why. */
export function systemError(result: number, syscall: string, subject: string, reason?: string): SystemError {
  const code = errorCode(result);
  reason ??= getSystemErrorMap().get(result)?.[1] ?? `${syscall} failed`;
  return Object.assign(new Error(`${subject}: ${reason} (${code})`), { code, errno: result, syscall });
}

/** Passes a result through, or throws its error. */
export function orThrow(result: number, syscall: string, subject: string): number {
  if (result < 0) throw systemError(result, syscall, subject);
  return result;
}

/** An error for a call that is wrong in the present state, rather than in its arguments. */
export function stateError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** What `action` gives, or undefined if it throws. */
export function safely<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
