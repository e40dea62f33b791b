/** The command's exit statuses, besides those that tell of a signal. */
export const Status = { ok: 0, failed: 1, misuse: 2 } as const;

/** Trouble that is the user's to fix, and so is told without a stack. `place` is a file, or `FILE:LINE`. */
export class Failure extends Error {
  constructor(
    readonly status: number,
    readonly problem: string,
    readonly place?: string,
  ) {
    super(place === undefined ? problem : `${place}: ${problem}`);
  }
}

/** A mistake in a file. */
export function badFile(file: string, line: number | undefined, problem: string): Failure {
  return new Failure(Status.misuse, problem, line === undefined ? file : `${file}:${line}`);
}

export function toFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  // The library's answer to an argument that it cannot take.
  const isMisuse = error instanceof TypeError || error instanceof RangeError;
  return new Failure(isMisuse ? Status.misuse : Status.failed, messageOf(error));
}

export function messageOf(error: unknown): string {
  if (typeof error === 'string') return error;
  return error instanceof Error ? error.message : process.getBuiltinModule('node:util').inspect(error);
}

/** What a failed system call says, without Node's repetition of the call and the path. */
export function reasonOf(error: unknown): string {
  const { errno = 0 } = error as NodeJS.ErrnoException;
  return process.getBuiltinModule('node:util').getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

/** What `action` gives, or `fallback` if it throws. */
export function orElse<Result>(action: () => Result, fallback: NoInfer<Result>): Result {
  try {
    return action();
  } catch {
    return fallback;
  }
}
