import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { orElse } from '../failure.js';

const ASKED = /--inspect(?![-_](port|publish))/;

/** Closes the debugger, if a SIGUSR1 opened it while Node was starting and no handler could be there yet. */
export function closeUnaskedDebugger(): void {
  if (!process.features.inspector || ASKED.test(`${process.execArgv.join()} ${process.env.NODE_OPTIONS}`)) return;
  // The module would stay in memory, with that of worker threads.
  if (!orElse(hasNetworkSocket, true)) return;
  const inspector = process.getBuiltinModule('node:inspector');
  if (!inspector.url()) return;
  inspector.close();
  // Node answers the signal twice: by interrupting JavaScript, and again when its loop next polls.
  setImmediate(() => setImmediate(() => inspector.url() && inspector.close()));
}

/** Whether this process has a socket that is not a Unix one, as it does while a debugger listens. */
function hasNetworkSocket(): boolean {
  const inodes = readdirSync('/proc/self/fd').flatMap((fd) => {
    const link = Number(fd) > 2 ? orElse(() => readlinkSync(`/proc/self/fd/${fd}`), '') : '';
    return /^socket:\[(\d+)]$/.exec(link)?.[1] ?? [];
  });
  if (inodes.length === 0) return false;
  const unix = readFileSync('/proc/net/unix', 'latin1');
  return inodes.some((inode) => !new RegExp(`^(\\S+ +){6}${inode}\\b`, 'm').test(unix));
}
