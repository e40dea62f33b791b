// The other end of the protocols, for a process that has a supervisor.
import { addon, checkCString, Errno } from '../../loop/index.js';
import { currentHeart } from '../../process/index.js';

const FIRST_FD = 3;

/**
 * The listening sockets that this process was given, by a supervisor's `listen` or by systemd's socket activation.
 * With `name`, only those of that name. Node takes one as `server.listen({ fd })`.
 */
export function listenFds(name?: string): number[] {
  if (name !== undefined) checkCString(name, 'name');
  const { LISTEN_PID, LISTEN_FDS = '', LISTEN_FDNAMES = '' } = process.env;
  if (LISTEN_PID !== String(process.pid) || !/^\d{1,5}$/.test(LISTEN_FDS)) return [];
  const names = LISTEN_FDNAMES.split(':');
  const fds = Array.from({ length: Number(LISTEN_FDS) }, (_, index) => FIRST_FD + index);
  return fds.filter((fd) => name === undefined || names[fd - FIRST_FD] === name);
}

/**
 * Tells this process's supervisor (evisor or systemd) of its state, such as `'READY=1'`, `'WATCHDOG=1'` or
 * `'STOPPING=1'`. It never blocks. Returns false if there is no `NOTIFY_SOCKET`, or if that did not take the message.
 */
export function sdNotify(state: string): boolean {
  checkCString(state, 'state');
  const address = process.env.NOTIFY_SOCKET ?? '';
  if (!/^[@/]/.test(address)) return false;
  const result = addon.sendDatagram(address, state);
  // Under a heart, the socket is an abstract one of the heart's, which any user can fill.
  return result >= 0 || (result === Errno.EAGAIN && currentHeart()?.notify(state) === true);
}
