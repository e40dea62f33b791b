import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { addon } from '../loop/addon.js';

let kernelListsChildren: boolean | undefined;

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
  return allPids().filter((pid) => addon.processGroup(pid) === group && processInfo(pid)?.zombie === false);
}

/** The children of this thread, or of the main one, which adopts orphans. It may omit those that spawn() started. */
export function otherChildren(thread: 'this' | 'main'): number[] {
  // Not every kernel is built with lists of children.
  kernelListsChildren ??= existsSync('/proc/thread-self/children');
  if (!kernelListsChildren) return allPids().filter((pid) => processInfo(pid)?.parent === process.pid);
  return addon
    .untetheredChildren(thread === 'main')
    .split(' ')
    .slice(0, -1)
    .map(Number);
}

function allPids(): number[] {
  try {
    return readdirSync('/proc').map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}
