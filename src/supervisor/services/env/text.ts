import { closeSync, constants, openSync, readSync } from 'node:fs';
import { toPath } from '../../../loop/index.js';

const LARGEST_FILE = 1024 * 1024;

/** A file of settings cannot be read, or has a mistake. The message begins with `FILE:LINE`, and quotes no value. */
export class FileError extends Error {
  override name = 'FileError';

  constructor(
    /** The file's name. */
    readonly file: string,
    /** The number of the line, unless the trouble is with the whole file. */
    readonly line: number | undefined,
    /** The message without the file and the line. */
    readonly problem: string,
    options?: ErrorOptions,
  ) {
    super(`${line === undefined ? file : `${file}:${line}`}: ${problem}`, options);
  }
}

/**
 * The text of a file of settings, however it was saved: UTF-8 or UTF-16, with any line endings. It comes without a
 * byte-order mark, and with `\n` between its lines. A `FileError` calls the file `name`.
 */
export function readTextFile(path: string | URL, name?: string): string {
  const file = toPath(path, 'path');
  return readText(file, name ?? file, true);
}

/** Unless it may `wait`, it does not for a pipe or a terminal, which would hold up a whole tree. */
export function readText(path: string, name: string, wait: boolean): string {
  const text = toNewlines(decode(readBytes(path, name, wait), name)).replace(/^\uFEFF+/gm, '');
  const nul = text.indexOf('\0');
  if (nul >= 0) {
    throw new FileError(
      name,
      text.slice(0, nul).split('\n').length,
      'has a NUL character. Save the file as UTF-8 text',
    );
  }
  // DOS ends a text file with this character.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

// The size is found by reading, since a pipe or a device does not tell it.
function readBytes(path: string, name: string, wait: boolean): Buffer {
  const bytes = Buffer.allocUnsafeSlow(LARGEST_FILE + 1);
  let size = 0;
  let fd: number | undefined;
  try {
    fd = openSync(path, constants.O_RDONLY | (wait ? 0 : constants.O_NONBLOCK));
    for (let count = 1; count > 0; size += count) count = readSync(fd, bytes, size, bytes.length - size, null);
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    const reason = process.getBuiltinModule('node:util').getSystemErrorMap().get(errno)?.[1] ?? message;
    throw new FileError(name, undefined, `cannot be read: ${reason}`, { cause: error });
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  if (size > LARGEST_FILE)
    throw new FileError(name, undefined, 'is larger than the limit of 1 MiB. Is it the right file?');
  return bytes.subarray(0, size);
}

function decode(bytes: Buffer, name: string): string {
  const start = bytes.toString('hex', 0, 4);
  if (/^(?:fffe|..00)0000|^0000/.test(start)) {
    throw new FileError(name, 1, 'is UTF-32, or is not text. Save the file as UTF-8');
  }
  // Without a mark, UTF-16 shows in the zero byte beside the first character, which is ASCII in all these formats.
  const littleEndian = /^(?:fffe|..00)/.test(start);
  if (littleEndian || /^(?:feff|00)/.test(start)) {
    if (bytes.length % 2 === 1)
      throw new FileError(name, undefined, 'is UTF-16 that has been cut short. Save it as UTF-8');
    return (littleEndian ? bytes : bytes.swap16()).toString('utf16le');
  }
  const { isUtf8 } = process.getBuiltinModule('node:buffer');
  if (!isUtf8(bytes)) {
    // Nothing tells which code page it is, and only in a comment does that not matter.
    const lines = toNewlines(bytes.toString('latin1')).split('\n');
    const bad = lines.findIndex((line) => !/^\s*[#;]/.test(line) && !isUtf8(Buffer.from(line, 'latin1')));
    if (bad >= 0) throw new FileError(name, bad + 1, 'has a character that is not UTF-8. Save the file as UTF-8');
  }
  return bytes.toString('utf8');
}

function toNewlines(text: string): string {
  return text.replace(/\r{1,2}\n|\r/g, '\n');
}
