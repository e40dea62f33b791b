export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** Has `handler` called if `result` is a promise that rejects. */
export function onRejection(result: unknown, handler: (error: unknown) => void): void {
  if (isThenable(result)) result.then(undefined, handler);
}
