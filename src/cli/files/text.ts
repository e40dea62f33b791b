import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { badFile, reasonOf } from '../failure.js';

const LARGEST_FILE = 1024 * 1024;

/** A file, with the name by which the user knows it. */
export interface Source {
  readonly path: string;
  readonly name: string;
}

/** A file's text, however it was saved: without a byte-order mark, and with \n between its lines. */
export function readText(source: Source): string {
  const text = toNewlines(decode(readBytes(source), source.name)).replace(/^\uFEFF+/gm, '');
  const nul = text.indexOf('\0');
  if (nul >= 0) throw badFile(source.name, lineAt(text, nul), 'has a NUL character. Save the file as UTF-8 text');
  // DOS ends a text file with this character.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

/** The number of the line that holds this offset. */
export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

export function isBlankOrComment(line: string): boolean {
  return /^\s*(?:#|$)/.test(line);
}

// The size is found by reading, since a pipe or a device does not tell it.
function readBytes({ path, name }: Source): Buffer {
  const bytes = Buffer.allocUnsafeSlow(LARGEST_FILE + 1);
  let size = 0;
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    for (let count = 1; count > 0; size += count) count = readSync(fd, bytes, size, bytes.length - size, null);
  } catch (error) {
    throw badFile(name, undefined, `cannot be read: ${reasonOf(error)}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  if (size > LARGEST_FILE) throw badFile(name, undefined, 'is larger than the limit of 1 MiB. Is it the right file?');
  return bytes.subarray(0, size);
}

function decode(bytes: Buffer, name: string): string {
  const start = bytes.toString('hex', 0, 4);
  if (/^(?:fffe|..00)0000|^0000/.test(start)) {
    throw badFile(name, 1, 'is UTF-32, or is not text. Save the file as UTF-8');
  }
  // Without a mark, UTF-16 shows in the zero byte beside the first character, which is ASCII in all these formats.
  const littleEndian = /^(?:fffe|..00)/.test(start);
  if (littleEndian || /^(?:feff|00)/.test(start)) {
    if (bytes.length % 2 === 1) throw badFile(name, undefined, 'is UTF-16 that has been cut short. Save it as UTF-8');
    return (littleEndian ? bytes : bytes.swap16()).toString('utf16le');
  }
  if (!isUtf8(bytes)) {
    // Nothing tells which code page it is, and only in a comment does that not matter.
    const lines = toNewlines(bytes.toString('latin1')).split('\n');
    const bad = lines.findIndex((line) => !isBlankOrComment(line) && !isUtf8(Buffer.from(line, 'latin1')));
    if (bad >= 0) throw badFile(name, bad + 1, 'has a character that is not UTF-8. Save the file as UTF-8');
  }
  return bytes.toString('utf8');
}

function toNewlines(text: string): string {
  return text.replace(/\r{1,2}\n|\r/g, '\n');
}
