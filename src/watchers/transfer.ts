import { addon } from '../loop/addon.js';
import { outOfRange, show, wrongType } from '../loop/arguments.js';
import { Errno, systemError } from '../loop/errors.js';
import { hostAndPort, parseTarget, type Address } from './address.js';
import { toDescriptor, type Descriptor } from './descriptors.js';

/** What {@link receiveFrom} has put in the buffer. */
export interface Datagram {
  /** How many bytes. It may be 0, since a datagram may be empty. */
  size: number;
  /** Its sender, as {@link sendTo} takes it. It is `''` for a Unix socket that has no name. */
  address: string;
  /** Present if the datagram was longer than the buffer. The rest of it is lost. */
  truncated?: true;
}

/** Reads into `buffer`. Gives the count, which is 0 at the end of the input, or null if it would block. */
export function read(fd: Descriptor, buffer: ArrayBufferView): number | null {
  const from = toDescriptor(fd, 'fd');
  const count = addon.readSome(from, toRoom(buffer));
  return count >= 0 ? count : orNull(count, 'read', `cannot read descriptor ${from}`);
}

/**
 * Writes as much of `bytes` as fits, and a string as UTF-8. Gives the count of bytes, or null if it would block. If
 * the reader has gone it throws `EPIPE`, and never raises SIGPIPE.
 */
export function write(fd: Descriptor, bytes: ArrayBufferView | string): number | null {
  const to = toDescriptor(fd, 'fd');
  const count = addon.writeSome(to, toContent(bytes));
  return count >= 0 ? count : orNull(count, 'write', `cannot write to descriptor ${to}`);
}

/** Sends one datagram. Gives its size, or null if it would block. */
export function sendTo(fd: Descriptor, bytes: ArrayBufferView | string, address: Address): number | null {
  const socket = toDescriptor(fd, 'fd');
  const count = addon.sendTo(socket, toContent(bytes), ...hostAndPort(parseTarget(address, 'address')));
  return count >= 0 ? count : orNull(count, 'sendto', `cannot send to ${show(address)}`);
}

const received = new Int32Array(2);

/** Takes the next datagram into `buffer`, or gives null if none waits. */
export function receiveFrom(fd: Descriptor, buffer: ArrayBufferView): Datagram | null {
  const socket = toDescriptor(fd, 'fd');
  const address = addon.receiveFrom(socket, toRoom(buffer), received);
  const size = received[0];
  if (size < 0) return orNull(size, 'recvmsg', `cannot receive on descriptor ${socket}`);
  return received[1] ? { size, address, truncated: true } : { size, address };
}

function orNull(result: number, syscall: string, subject: string): null {
  if (result === Errno.EAGAIN) return null;
  throw systemError(result, syscall, subject);
}

// A read into no room would give 0, which looks like the end of the input.
function toRoom(buffer: unknown): Uint8Array {
  if (buffer instanceof Uint8Array && buffer.length > 0) return buffer;
  const room = viewOf(buffer, 'buffer', 'a Buffer, a typed array or a DataView');
  if (room.length === 0) throw outOfRange('buffer', 'at least one byte long', buffer);
  return room;
}

function toContent(bytes: unknown): Uint8Array {
  if (bytes instanceof Uint8Array && bytes.length > 0) return bytes;
  if (typeof bytes === 'string') return Buffer.from(bytes);
  return viewOf(bytes, 'bytes', 'a Buffer, a typed array, a DataView or a string');
}

function viewOf(value: unknown, name: string, expected: string): Uint8Array {
  if (!ArrayBuffer.isView(value)) throw wrongType(name, expected, value);
  try {
    // A typed array without its memory claims to be empty, but its methods throw.
    if ('at' in value) (value as Uint8Array).at(0);
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  } catch {
    throw new TypeError(`${name} has lost its memory: its ArrayBuffer was transferred or has shrunk`);
  }
}
