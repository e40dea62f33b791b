import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { Failure, reasonOf, Status } from '../failure.js';

const CHUNK = 65536;

/** The lines of a file and then of its rotated copies, from the last to the first, without their newlines. */
export function* linesBackward(path: string): Generator<string> {
  // A rotation while this reads would bring the same file again, under its next name.
  const seen = new Set<number>();
  for (let age = 0; ; age++) {
    const fd = openIfThere(age === 0 ? path : `${path}.${age}`);
    if (fd === undefined && age > 0) return;
    if (fd === undefined) continue;
    try {
      const stats = fstatSync(fd);
      if (stats.isFile() && !seen.has(stats.ino)) yield* readBackward(fd, stats.size);
      seen.add(stats.ino);
    } finally {
      closeSync(fd);
    }
  }
}

function* readBackward(fd: number, size: number): Generator<string> {
  let rest = Buffer.alloc(0);
  let isEnd = true;
  for (let end = size; end > 0;) {
    const chunk = Buffer.alloc(Math.min(end, Math.max(CHUNK, rest.length)));
    end -= chunk.length;
    // It has been truncated meanwhile.
    if (readSync(fd, chunk, 0, chunk.length, end) < chunk.length) return;
    const bytes = Buffer.concat([chunk, rest]);
    const first = end === 0 ? -1 : bytes.indexOf('\n');
    if (end > 0 && first < 0) {
      rest = bytes;
      continue;
    }
    rest = bytes.subarray(0, Math.max(0, first));
    const lines = bytes.toString('utf8', first + 1).split('\n');
    if (isEnd && lines.at(-1) === '') lines.pop();
    isEnd = false;
    yield* lines.reverse();
  }
}

function openIfThere(path: string): number | undefined {
  try {
    // A named pipe must not be waited for.
    return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw new Failure(Status.failed, `cannot read ${path}: ${reasonOf(error)}`);
  }
}
