// A thread that writes the time to a pipe, at moments that have nothing to do with the reader's timers.
import { writeSync } from 'node:fs';
import { workerData } from 'node:worker_threads';

const never = new Int32Array(new SharedArrayBuffer(4));
for (;;) {
  Atomics.wait(never, 0, 0, 11 + Math.random() * 10);
  writeSync(workerData, BigUint64Array.of(process.hrtime.bigint()));
}
