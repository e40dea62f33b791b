// Node ends the process, beyond any catch, if the stack overflows while it switches async contexts.
const DEEPEST = 200;

let depth = 0;

/** Calls what may call back into itself, as `run()` and `invoke()` do. */
export function nested<T>(name: string, call: () => T): T {
  if (depth >= DEEPEST) throw new RangeError(`${name} must not be nested more than ${DEEPEST} deep`);
  depth++;
  try {
    return call();
  } finally {
    depth--;
  }
}
