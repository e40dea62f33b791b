import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';

function attempt(call) {
  try {
    return call();
  } catch {
    return undefined;
  }
}

/** A process's open descriptors, each as "NUMBER TARGET". */
export function descriptors(pid = 'self') {
  return readdirSync(`/proc/${pid}/fd`).flatMap(
    (fd) => attempt(() => `${fd} ${readlinkSync(`/proc/${pid}/fd/${fd}`)}`) ?? [],
  );
}

/** The pids of a process's children, zombies included. */
export function children(pid = 'self') {
  // gVisor keeps no lists of children.
  if (!existsSync('/proc/thread-self/children')) {
    const line = new RegExp(`^PPid:\\s${pid === 'self' ? process.pid : pid}$`, 'm');
    const isChild = (other) => attempt(() => line.test(readFileSync(`/proc/${other}/status`, 'utf8')));
    return readdirSync('/proc').map(Number).filter(Number.isInteger).filter(isChild);
  }
  return readdirSync(`/proc/${pid}/task`)
    .flatMap((thread) => attempt(() => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').split(' ')) ?? [])
    .filter(Boolean)
    .map(Number);
}

/** A process's state as a letter, such as S, T or Z; undefined once it is gone. */
export function stateOf(pid) {
  return attempt(() => /\) (\w) [^)]*$/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1]);
}

export function threadsOf(pid) {
  return attempt(() => readdirSync(`/proc/${pid}/task`).length) ?? 0;
}

export function isRunning(pid) {
  return ![undefined, 'Z', 'X'].includes(stateOf(pid));
}
