import { type Signal, signal, SignalWatcher } from '../../index.js';

const STATUS_AFTER = { SIGTERM: 0, SIGQUIT: 0, SIGINT: 130, SIGHUP: 129 };
// However children ask for them, there must be a way to stop the tree.
const ALWAYS_OWN = ['SIGTERM', 'SIGINT'];
// One Ctrl-C comes twice under npm, which passes on what the terminal has already sent. So does a terminal's hangup.
const ECHO = 0.1;

/** A signal that asks the command to end. */
export interface StopSignal {
  readonly name: string;
  readonly status: number;
  /** It is not the first, so patience has run out. */
  readonly isRepeat: boolean;
}

/** What signals mean to a supervisor. */
export class Signals {
  /** One for each signal that a child has ever asked for, which must not end this process while that child is down. */
  readonly #held = new Map<number, SignalWatcher>();
  #forwarded = new Set<number>();
  #firstStop: number | undefined;

  constructor(stop: (signal: StopSignal) => void, upgrade: () => void) {
    for (const [name, status] of Object.entries(STATUS_AFTER)) {
      this.#on(name, () => {
        const now = process.uptime();
        const isRepeat = this.#firstStop !== undefined;
        if (now - (this.#firstStop ?? -Infinity) < ECHO) return;
        this.#firstStop ??= now;
        stop({ name, status, isRepeat });
      });
    }
    this.#on('SIGUSR2', upgrade);
  }

  /** These are passed to children from now on, and mean nothing else. */
  leaveToChildren(signals: readonly Signal[]): void {
    const watchers = signals.map((each) => new SignalWatcher(each, null, { keepalive: false }));
    for (const watcher of watchers)
      if (!this.#held.has(watcher.signum)) this.#held.set(watcher.signum, watcher.start());
    this.#forwarded = new Set(watchers.map(({ signum }) => signum));
  }

  #on(name: string, action: () => void): void {
    const received = ({ signum }: SignalWatcher): void => {
      if (ALWAYS_OWN.includes(name) || !this.#forwarded.has(signum)) action();
    };
    signal(name, received, { keepalive: false });
  }
}
