import { sdNotify, type Supervisor, timer, TimerWatcher } from '../../index.js';

// In seconds: how long a boot, an upgrade or a stop lasts before more time is asked for, how often, and how much.
const PATIENCE = 3;
const EXTENSION = 30;

/** Keeps the service manager that started this process informed. Without one, it does nothing. */
export class ServiceManager {
  #stopping = false;
  // The children's own timeouts bound the work. The manager's is left to catch a supervisor that has stalled.
  readonly #extender = new TimerWatcher(PATIENCE, PATIENCE, () => sdNotify(`EXTEND_TIMEOUT_USEC=${EXTENSION * 1e6}`), {
    keepalive: false,
  });

  constructor(app: Supervisor) {
    const { NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID = process.pid } = process.env;
    if (!NOTIFY_SOCKET) return;
    this.#extender.start();
    const interval = Number(WATCHDOG_USEC) / 1e6 / 2;
    if (interval > 0 && interval < Infinity && Number(WATCHDOG_PID) === process.pid) {
      timer(0, interval, () => void sdNotify('WATCHDOG=1'), { keepalive: false });
    }
    // A tree also stops by itself, when it gives up or has done its work.
    app.on('stop', () => !this.#stopping && app.status().state === 'stopping' && this.stopping());
  }

  ready(): void {
    if (this.#stopping) return;
    this.#extender.stop();
    sdNotify('READY=1');
  }

  reloading(): void {
    if (!this.#stopping) this.#begin(`RELOADING=1\nMONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`);
  }

  stopping(): void {
    if (!this.#stopping) this.#begin('STOPPING=1');
    this.#stopping = true;
  }

  #begin(state: string): void {
    sdNotify(state);
    if (process.env.NOTIFY_SOCKET) this.#extender.again();
  }
}
