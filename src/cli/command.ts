// What a file in commands/ exports, as `command`.

/** A flag, in commander's syntax. `--dry-run` becomes the option `dryRun`. */
export interface Flag {
  readonly syntax: string;
  /** Without one, it is for evisor's own use, and the help leaves it out. */
  readonly description?: string;
  /** Turns the text into the option's value, or throws a `Failure`. `earlier` is the value that a repeat replaces. */
  parse?(text: string, earlier: never): unknown;
}

/** What the user typed after the command's name. */
export interface Invocation<Options> {
  /** All of it, as it was typed. */
  readonly words: readonly string[];
  readonly operands: string[];
  readonly options: Options;
  /** What follows `--`, for a command that `takesProgram`. */
  readonly program?: string[];
}

export interface Command<Options = never> {
  /** One line for the help. */
  readonly summary: string;
  /** Descriptions by syntax, in order: `<id>`, `[file]`, `<id...>` or `[id...]`. */
  readonly operands?: Readonly<Record<string, string>>;
  readonly flags?: readonly Flag[];
  readonly takesProgram?: boolean;
  /** Follows the command's own help. */
  readonly epilogue?: string;
  /** If it gives options, the words are not parsed, and there are no operands. */
  knownOptions?(): object | undefined;
  /** Gives the exit status, or throws a `Failure`. */
  perform(invocation: Invocation<Options>): Promise<number>;
}
