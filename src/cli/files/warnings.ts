/** Where something is written. */
export interface Place {
  readonly file: string;
  readonly line?: number;
}

const MOST_WARNINGS = 100;

/** What the files have that is accepted, but is not used or may not mean what was meant. */
export class Warnings {
  readonly #told = new Set<string>();
  #untold = 0;

  /** Finding a line may take a search through the file, so a function for it is called only if the warning is kept. */
  add(where: Place | (() => Place), problem: string): void {
    if (this.#told.size >= MOST_WARNINGS) return void this.#untold++;
    const { file, line } = typeof where === 'function' ? where() : where;
    this.#told.add(`${line === undefined ? file : `${file}:${line}`}: warning: ${problem}`);
  }

  /** One line for each, which begins with `FILE:LINE: warning:`. */
  get lines(): string[] {
    const lines = [...this.#told].map((line) => line.replace(/\p{Cc}/gu, ' '));
    return this.#untold > 0 ? [...lines, `and ${this.#untold} more warnings`] : lines;
  }
}
