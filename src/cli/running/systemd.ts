import { sdNotify, type Supervisor, timer } from '../../index.js';

/** Keeps the service manager that started this process informed. Without one, it does nothing. */
export class ServiceManager {
  #stopping = false;

  constructor(app: Supervisor) {
    const { NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID = process.pid } = process.env;
    if (!NOTIFY_SOCKET) return;
    const interval = Number(WATCHDOG_USEC) / 1e6 / 2;
    if (interval > 0 && interval < Infinity && Number(WATCHDOG_PID) === process.pid) {
      timer(0, interval, () => void sdNotify('WATCHDOG=1'), { keepalive: false });
    }
    // A tree also stops by itself, when it gives up or has done its work.
    app.on('stop', () => !this.#stopping && app.status().state === 'stopping' && this.stopping());
  }

  ready(): void {
    if (!this.#stopping) sdNotify('READY=1');
  }

  reloading(): void {
    if (!this.#stopping) sdNotify(`RELOADING=1\nMONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`);
  }

  stopping(): void {
    if (!this.#stopping) sdNotify('STOPPING=1');
    this.#stopping = true;
  }
}
