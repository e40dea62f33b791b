// What integrate() does, by hand: a small foreign loop is driven from bare prepare and check watchers.
import { readSync, writeSync } from 'node:fs';
import { check, io, pipe, prepare, READ, time, timer } from 'evisor';

const [readEnd, writeEnd] = pipe();

// The foreign loop: it has one deadline and one descriptor, and never waits by itself.
const foreign = {
  deadline: time() + 0.02,
  dispatch(readable) {
    if (this.deadline !== null && time() >= this.deadline) {
      console.log('foreign timer');
      this.deadline = null;
      setTimeout(() => writeSync(writeEnd, 'hello'), 20);
    }
    if (readable) {
      const bytes = Buffer.alloc(16);
      console.log(`foreign read: ${bytes.toString('utf8', 0, readSync(readEnd, bytes))}`);
      before.stop();
      after.stop();
    }
  },
};

// These watchers only wake the process. The check watcher is called first, and stops them.
const never = () => console.log('this is never printed');
let reader;
let alarm;

const before = prepare(() => {
  reader = io(readEnd, READ, never);
  alarm = foreign.deadline === null ? undefined : timer(foreign.deadline - time(), 0, never);
});

const after = check(() => {
  const readable = reader.clearPending() & READ;
  reader.stop();
  alarm?.stop();
  foreign.dispatch(readable);
});
