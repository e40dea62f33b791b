import { addon } from '../loop/addon.js';
import { checkInteger, wrongType } from '../loop/arguments.js';
import { orThrow } from '../loop/errors.js';

/** A descriptor's number, or an object that has one, such as a `FileHandle`. */
export type Descriptor = number | { readonly fd: number };

/** A pipe: the end to read, and the end to write. Both are non-blocking and close-on-exec. */
export function pipe(): [read: number, write: number] {
  const ends = new Int32Array(2);
  orThrow(addon.pipe(ends), 'pipe', 'cannot create a pipe');
  return [ends[0], ends[1]];
}

/** Two connected Unix stream sockets. Both are non-blocking and close-on-exec. */
export function socketPair(): [number, number] {
  const ends = new Int32Array(2);
  orThrow(addon.socketPair(ends), 'socketpair', 'cannot create a socket pair');
  return [ends[0], ends[1]];
}

/** Closes a descriptor. `fs.closeSync` does too, but in a worker it warns of those that `fs` did not open. */
export function closeFd(fd: number): void {
  orThrow(addon.close(checkInteger(fd, 'fd', 0)), 'close', `cannot close descriptor ${fd}`);
}

/** @internal */
export function toDescriptor(value: unknown, name: string): number {
  if (typeof value === 'number') return checkInteger(value, name, 0);
  if (typeof value === 'object' && value !== null) {
    // process.stdin and its siblings can be sockets too, but they give their numbers.
    if ('fd' in value && typeof value.fd === 'number') return checkInteger(value.fd, `${name}.fd`, 0);
    const { Server, Socket } = process.getBuiltinModule('node:net');
    if (value instanceof Socket || value instanceof Server) {
      throw new TypeError(
        `${name} is a net.${value instanceof Socket ? 'Socket' : 'Server'}, whose descriptor Node owns, reads and ` +
          "closes. Use the object's own events, or get a descriptor from listen(), accept() or socketPair(), or from connect()",
      );
    }
  }
  throw wrongType(name, 'a descriptor or an object with an fd', value);
}
