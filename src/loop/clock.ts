// The monotonic clock that libev reads. Node's own call for it costs half as much as a call into an addon, which is
// what makes timers cheap. But a test's fake timers may have replaced it, so it is used only if it tells the true time.
import { addon } from './addon.js';

// eslint-disable-next-line @typescript-eslint/unbound-method
const hrtime = process.hrtime.bigint;
// The compiler makes no BigInt for a value that goes straight into such an array.
const nanoseconds = new BigUint64Array(1);
const halves = new Uint32Array(nanoseconds.buffer);
const isTrue = agrees();

/** Seconds on the monotonic clock. */
export function monotonic(): number {
  return isTrue ? fromNode() : addon.monotonic();
}

function fromNode(): number {
  nanoseconds[0] = hrtime();
  return (halves[1] * 2 ** 32 + halves[0]) * 1e-9;
}

function agrees(): boolean {
  try {
    const [before, reading, after] = [addon.monotonic(), fromNode(), addon.monotonic()];
    return reading > before - 1e-7 && reading < after + 1e-7;
  } catch {
    return false;
  }
}
