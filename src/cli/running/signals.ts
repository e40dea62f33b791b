import { signal } from '../../index.js';

const STATUS_AFTER = { SIGTERM: 0, SIGINT: 130, SIGHUP: 129, SIGQUIT: 0 };
// One Ctrl-C comes twice under npm, which passes on what the terminal has already sent. So does a terminal's hangup.
const ECHO_MILLISECONDS = 100;

/** A signal that asks the command to end. */
export interface StopSignal {
  readonly name: string;
  readonly status: number;
  /** It is not the first, so patience has run out. */
  readonly isRepeat: boolean;
}

export function onStopSignal(callback: (signal: StopSignal) => void): void {
  let first: number | undefined;
  for (const [name, status] of Object.entries(STATUS_AFTER)) {
    const received = (): void => {
      const now = performance.now();
      if (first !== undefined && now - first < ECHO_MILLISECONDS) return;
      const isRepeat = first !== undefined;
      first ??= now;
      callback({ name, status, isRepeat });
    };
    signal(name, received, { keepalive: false });
  }
}
