/** One run of a child: all that a supervisor needs of it. Every built-in kind implements this too. */
export interface Run {
  /** Resolves on a normal end, and rejects on a failure. */
  ended: Promise<void>;
  /** Asks the run to end. Called at most once. */
  stop(): void;
  /** Forces the run to end. Called at most once, when the shutdown timeout has passed or a stop is forced. */
  kill(): void;
  /** Shown in `status()` and events. */
  pid?: number | undefined;
}

/** Options for a watcher that belongs to one run. */
export interface Scope {
  /** Aborts when the run has ended, which stops the watcher. */
  readonly signal: AbortSignal;
  /** Fails the run. */
  readonly onError: (error: unknown) => void;
}

/** The receiving end of calls and casts. Messages run in order, one at a time, and only from these methods. */
export interface Mailbox {
  /** Handles the messages that are waiting now. */
  process(): Promise<void>;
  /** Resolves when a message is waiting, or the run is asked to stop. */
  wait(): Promise<void>;
  /** Handles messages as they come, until the run is asked to stop. */
  serve(): Promise<void>;
}

/** What a run is given. Each run gets a new one. */
export interface Context {
  /** The child's id. */
  readonly id: string;
  /** Aborts when the run is asked to stop, or has ended. */
  readonly signal: AbortSignal;
  /** Resolves when the run is asked to stop, even if that has already happened. */
  readonly stopped: Promise<void>;
  /** Says that a child with `ready: 'notify'` is ready. */
  readonly ready: () => void;
  /** Calls and casts arrive here, for an object or a thread with `mailbox: true`. */
  readonly mailbox: Mailbox;
  /** Pass this as a watcher's options: the watcher stops with the run, and its throw fails the run. */
  readonly scope: Scope;
}

/** A connection to the terminal of a process that has a `pty`. Its output still comes as events too. */
export interface Terminal {
  /** Resolves when the run has ended. */
  readonly ended: Promise<void>;
  /** Types these bytes. */
  write(bytes: Uint8Array): void;
  /** Changes its size, until `close()`. */
  resize(size: { columns: number; rows: number }): void;
  /** Has `callback` called with the bytes that it shows from now on. */
  onData(callback: (bytes: Buffer) => void): void;
  /** Lets go of it. The process goes on. */
  close(): void;
}
