import { characterStart, DEFAULT_MAX_LINE_LENGTH } from '../../process/index.js';

export const LF = 0x0a;
const CR = 0x0d;
const NEWLINE = Buffer.from('\n');
const LARGE = 32 * 1024;

/**
 * Turns what is read from a pipe into blocks of whole lines, and neither decodes nor copies it where it can help it.
 * An overlong line is cut where `spawn()` would cut it.
 */
export class BlockCutter {
  #pieces: Buffer[] = [];
  #size = 0;

  constructor(private readonly maxLength = DEFAULT_MAX_LINE_LENGTH) {}

  /** The line that is half read. Pushing it into a new cutter goes on from here. */
  get rest(): Buffer {
    return Buffer.concat(this.#pieces);
  }

  /** The lines that this chunk completes, if any. The chunk must not be changed afterwards. */
  push(chunk: Buffer): Buffer | undefined {
    this.#pieces.push(chunk);
    this.#size += chunk.length;
    const mayBeLong = this.#size > this.maxLength;
    if (!mayBeLong && !chunk.includes(LF)) {
      // A row of dots must not cost an object for each.
      if (this.#pieces.length > 256) this.#pieces = [this.rest];
      return undefined;
    }
    let bytes = this.#pieces.length === 1 ? chunk : this.rest;
    if (mayBeLong) bytes = breakLongLines(bytes, this.maxLength);
    const end = bytes.lastIndexOf(LF) + 1;
    this.#size = bytes.length - end;
    this.#pieces = this.#size > 0 ? [bytes.subarray(end)] : [];
    return end > 0 ? bytes.subarray(0, end) : undefined;
  }

  /** Like `push()`. The line that a large chunk completes is a block of its own, so that the chunk is not copied. */
  pushInBlocks(chunk: Buffer): Buffer[] {
    const first = this.#size > 0 && chunk.length >= LARGE ? chunk.indexOf(LF) + 1 : 0;
    const parts = first > 0 && first < chunk.length ? [chunk.subarray(0, first), chunk.subarray(first)] : [chunk];
    return parts.flatMap((part) => this.push(part) ?? []);
  }

  /** The last line, if it had no newline. */
  end(): Buffer | undefined {
    return this.#size > 0 ? this.push(NEWLINE) : undefined;
  }
}

/** The lines of a block, without their LF or CRLF. */
export function linesOf(block: Buffer): string[] {
  const text = block.toString();
  const lines = text.includes('\r') ? text.split(/\r?\n/) : text.split('\n');
  lines.pop();
  return lines;
}

/** Puts `prefix` before each line. Latin-1 gives every byte back as it was, text or not. */
export function prefixLines(block: Buffer, prefix: string): Buffer {
  const lead = Buffer.from(prefix).toString('latin1');
  const text = block.toString('latin1', 0, block.length - 1);
  return Buffer.from(`${lead}${text.replaceAll('\n', `\n${lead.replaceAll('$', '$$$$')}`)}\n`, 'latin1');
}

/** Takes out the CR that a terminal puts before each LF. */
export function withoutReturns(block: Buffer): Buffer {
  return Buffer.from(block.toString('latin1').replaceAll('\r\n', '\n'), 'latin1');
}

export function countLines(block: Buffer): number {
  let count = 0;
  for (let at = -1; (at = block.indexOf(LF, at + 1)) >= 0;) count++;
  return count;
}

function breakLongLines(bytes: Buffer, maxLength: number): Buffer {
  const parts: Buffer[] = [];
  let from = 0;
  for (let start = 0; bytes.length - start > maxLength;) {
    const limit = start + maxLength;
    const within = bytes.subarray(start, limit + 1).lastIndexOf(LF);
    if (within >= 0) start += within + 1;
    // One byte over is, or may yet turn out to be, the CR of a CRLF.
    else if (bytes[limit] === CR && (bytes[limit + 1] ?? LF) === LF) start = limit + 2;
    else {
      start = characterStart(bytes, limit);
      parts.push(bytes.subarray(from, start), NEWLINE);
      from = start;
    }
  }
  return parts.length > 0 ? Buffer.concat([...parts, bytes.subarray(from)]) : bytes;
}
