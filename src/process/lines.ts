const LF = 0x0a;
const CR = 0x0d;
const EMPTY = Buffer.alloc(0);

export const DEFAULT_MAX_LINE_LENGTH = 1024 * 1024;

/**
 * Turns bytes into lines of text. Where the chunks were cut never shows in the result: a line is decoded only once it
 * is whole, and one of more than `maxLength` bytes is cut between characters, at places that depend on it alone.
 */
export class LineSplitter {
  readonly #maxLength: number;
  #partial: Buffer = EMPTY;
  #size = 0;

  constructor(maxLength = DEFAULT_MAX_LINE_LENGTH) {
    this.#maxLength = maxLength;
  }

  /** The lines that this chunk completes, without their LF or CRLF. The chunk may be reused afterwards. */
  push(chunk: Buffer): string[] {
    let lines: string[] = [];
    let start = 0;
    const last = chunk.lastIndexOf(LF);
    while (start <= last && (this.#size > 0 || last - start > this.#maxLength)) {
      const end = chunk.indexOf(LF, start);
      this.#append(chunk.subarray(start, end));
      if (this.#partial[this.#size - 1] === CR) this.#size--;
      this.#finishLine(lines);
      start = end + 1;
    }
    if (start <= last) {
      // None of these can be too long, so one decoding serves them all.
      const text = chunk.toString('utf8', start, last);
      const whole = text.includes('\r') ? text.replace(/\r$/, '').split(/\r?\n/) : text.split('\n');
      lines = lines.length > 0 ? lines.concat(whole) : whole;
    }
    this.#append(chunk.subarray(last + 1));
    // One byte over may yet turn out to be the CR of a CRLF.
    this.#cutPieces(lines, this.#maxLength + 1);
    return lines;
  }

  /** What it has of the next line. Pushing this to a new splitter brings that to the same state. */
  get partial(): Buffer {
    return this.#partial.subarray(0, this.#size);
  }

  /** The last line, if it had no newline. */
  end(): string[] {
    const lines: string[] = [];
    if (this.#size > 0) this.#finishLine(lines);
    return lines;
  }

  #append(bytes: Buffer): void {
    const size = this.#size + bytes.length;
    if (size > this.#partial.length) {
      const grown = Buffer.allocUnsafeSlow(Math.max(256, size, Math.min(size * 2, this.#maxLength + 65536)));
      this.#partial.copy(grown, 0, 0, this.#size);
      this.#partial = grown;
    }
    this.#partial.set(bytes, this.#size);
    this.#size = size;
  }

  #finishLine(lines: string[]): void {
    this.#cutPieces(lines, this.#maxLength);
    lines.push(this.#partial.toString('utf8', 0, this.#size));
    this.#size = 0;
    // A quiet process should not keep the room that one long line took.
    if (this.#partial.length > 4096) this.#partial = EMPTY;
  }

  #cutPieces(lines: string[], keep: number): void {
    const bytes = this.#partial;
    let start = 0;
    while (this.#size - start > keep) {
      const end = characterStart(bytes, start + this.#maxLength);
      lines.push(bytes.toString('utf8', start, end));
      start = end;
    }
    if (start === 0) return;
    bytes.copyWithin(0, start, this.#size);
    this.#size -= start;
  }
}

/** Where the UTF-8 character that `at` lies in begins. */
export function characterStart(bytes: Buffer, at: number): number {
  for (let start = at; start > at - 4; start--) if ((bytes[start] & 0xc0) !== 0x80) return start;
  return at;
}
