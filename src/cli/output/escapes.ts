/* eslint-disable no-control-regex -- control characters are what this file is about */

// All that a terminal acts on, but for the tab and the newline.
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f]/;
// A control sequence, a string such as a title or a link, any other escape, or a lone control character.
const SEQUENCE =
  /\x1b\[[0-?]*[ -/]*[@-~]?|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\x1b[ -/]*[0-~]?|[\x00-\x08\x0b-\x1f\x7f-\x9f]/g;
const STYLE = /^\x1b\[([\d;:]{0,100})m$/;
// What a progress bar does before it draws itself again.
const RETURN = /\r|\x1b\[[01]?G/;
const RESET = '\x1b[0m';

// The styles that each code ends.
const ENDS: Readonly<Record<number, readonly number[]>> = {
  22: [1, 2],
  23: [3],
  24: [4, 21],
  25: [5, 6],
  27: [7],
  28: [8],
  29: [9],
  39: [38],
  49: [48],
  55: [53],
  59: [58],
};

/** Text with nothing left in it that a terminal would act on, but for tabs and newlines. */
export function withoutEscapes(text: string): string {
  return text.replace(SEQUENCE, '');
}

/**
 * Makes one child's lines safe to show among others'. Colours stay, but each line ends with them off, and the child's
 * next line takes them up again. All that moves the cursor, erases or sets up the terminal is taken out.
 */
export class Scrubber {
  /** The parameters in force, by the kind of style that each sets. */
  readonly #styles = new Map<number, string>();

  /** Takes and gives lines that are joined by newlines. */
  scrub(text: string): string {
    if (this.#styles.size === 0 && !CONTROL.test(text)) return text;
    return text
      .split('\n')
      .map((line) => this.#scrubLine(line))
      .join('\n');
  }

  #scrubLine(line: string): string {
    // Of a line that was drawn over, what would be left to see.
    const drafts = line.split(RETURN);
    const last = drafts.length === 1 ? 0 : drafts.findLastIndex((draft) => withoutEscapes(draft) !== '');
    let shown = '';
    for (const [index, draft] of drafts.entries()) {
      const carried = this.#styles.size > 0 ? `\x1b[${[...this.#styles.values()].join(';')}m` : '';
      const kept = draft.replace(SEQUENCE, (sequence) => (this.#apply(sequence) ? sequence : ''));
      if (index === last) shown = carried + kept + (this.#styles.size > 0 ? RESET : '');
    }
    return shown;
  }

  /** Gives false for a sequence that is no style. */
  #apply(sequence: string): boolean {
    const parameters = STYLE.exec(sequence)?.[1].split(';');
    if (!parameters) return false;
    while (parameters.length > 0) {
      // A colour beyond the first sixteen takes two or four more.
      const more = /^[345]8$/.test(parameters[0]) ? (parameters[1] === '2' ? 4 : 2) : 0;
      const setting = parameters.splice(0, 1 + more).join(';');
      const code = parseInt(setting) || 0;
      if (code === 0) this.#styles.clear();
      else if (code in ENDS) for (const ended of ENDS[code]) this.#styles.delete(ended);
      else this.#styles.set(kindOf(code), setting);
    }
    return true;
  }
}

function kindOf(code: number): number {
  if ((code >= 30 && code <= 38) || (code >= 90 && code <= 97)) return 38;
  return (code >= 40 && code <= 48) || (code >= 100 && code <= 107) ? 48 : Math.min(code, 108);
}
