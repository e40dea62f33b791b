import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { addon } from '../loop/addon.js';

/** What /proc/PID/stat says of a process. */
export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  session: number;
  /** It has ended, and waits to be reaped. */
  zombie: boolean;
  /** Its program was started with an empty environment. */
  hasNoVariables: boolean;
}

/** A file of /proc, or undefined if the process has gone or is not ours to read. */
function readProc(pid: number, name: string): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return undefined;
  }
}

/** The variables that a process's program was started with. */
export function startingEnvironment(pid: number): Map<string, string> | undefined {
  const pairs = readProc(pid, 'environ')?.matchAll(/([^=\0]*)=([^\0]*)/g);
  return pairs && new Map(Array.from(pairs, ([, name, value]) => [name, value]));
}

export function processInfo(pid: number): ProcessInfo | undefined {
  const stat = readProc(pid, 'stat');
  if (!stat) return undefined;
  // The name before these fields may itself hold spaces and brackets.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, parent, group, session] = fields;
  // A process whose first thread has ended shows as a zombie while the others run.
  const zombie = (state === 'Z' || state === 'X') && Number(fields[17]) <= 1;
  const hasNoVariables = fields[47] !== '0' && fields[47] === fields[48];
  return { pid, parent: Number(parent), group: Number(group), session: Number(session), zombie, hasNoVariables };
}

/** The members of a process group that have not ended. */
export function membersOf(group: number): number[] {
  // One system call rules a process out, where reading its stat takes five.
  return numbersIn('/proc').filter((pid) => addon.processGroup(pid) === group && processInfo(pid)?.zombie === false);
}

function allProcesses(): ProcessInfo[] {
  return numbersIn('/proc').flatMap((pid) => processInfo(pid) ?? []);
}

/** The children of all of a process's threads. */
export function childrenOf(pid: number): number[] {
  // Not every kernel is built with these lists.
  if (!existsSync('/proc/thread-self/children')) {
    return allProcesses().flatMap((info) => (info.parent === pid ? [info.pid] : []));
  }
  const lists = numbersIn(`/proc/${pid}/task`).map((thread) => readProc(pid, `task/${thread}/children`));
  return lists.join(' ').split(' ').filter(Boolean).map(Number);
}

function numbersIn(folder: string): number[] {
  try {
    return readdirSync(folder).map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}
