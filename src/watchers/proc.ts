import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { addon } from '../loop/addon.js';
import { safely } from '../loop/errors.js';

let kernelListsChildren: boolean | undefined;
let kernelShowsCode: boolean | undefined;

/** What /proc/PID/stat says of a process. */
export interface ProcessInfo {
  parent: number;
  group: number;
  session: number;
  /** It has ended, and waits to be reaped. */
  zombie: boolean;
}

/** A file of /proc, or undefined if the process has gone or is not ours to read. */
function readProc(pid: number, name: string): string | undefined {
  return safely(() => readFileSync(`/proc/${pid}/${name}`, 'latin1'));
}

// Places among the fields of /proc/PID/stat, counted from the state.
const THREADS = 17;
const CODE_START = 23;
const ENVIRONMENT_START = 47;
const ENVIRONMENT_END = 48;

function statFields(pid: number): string[] | undefined {
  const stat = readProc(pid, 'stat');
  // The name before these fields may itself hold spaces and brackets.
  return stat ? stat.slice(stat.lastIndexOf(')') + 2).split(' ') : undefined;
}

/**
 * The variables that a process's program was started with; none if they are not ours to read. Undefined while that
 * cannot be told: in the midst of an exec or an exit, the kernel gives an error, nothing, or a part.
 */
export function startingEnvironment(pid: number): Map<string, string> | undefined {
  let variables = readEnvironment(pid);
  if (variables?.size !== 0 || process.geteuid!() !== 0) return variables;
  // Without CAP_SYS_PTRACE, as in Docker, root may look into another user's process only as that user.
  const owner = ownerOf(pid);
  if (owner && (owner.uid !== 0 || owner.gid !== process.getegid!())) {
    addon.asUser(owner.uid, owner.gid, () => (variables = readEnvironment(pid)));
  }
  return variables;
}

function readEnvironment(pid: number): Map<string, string> | undefined {
  // gVisor shows no addresses, so there the variables are taken as they come.
  kernelShowsCode ??= statFields(process.pid)?.[CODE_START] !== '0';
  // The first thread may have ended, and has then given up its view of the memory.
  for (const thread of numbersIn(`/proc/${pid}/task`)) {
    const text = readProc(thread, 'environ') ?? '';
    const fields = statFields(thread);
    // An exec sets the start of the code after the environment is in place, and an exit clears it.
    if (!fields || (kernelShowsCode && fields[CODE_START] === '0')) continue;
    if (text.length < Number(fields[ENVIRONMENT_END]) - Number(fields[ENVIRONMENT_START])) continue;
    return new Map(Array.from(text.matchAll(/([^=\0]*)=([^\0]*)/g), ([, name, value]) => [name, value]));
  }
  return undefined;
}

function ownerOf(pid: number): { uid: number; gid: number } | undefined {
  return safely(() => statSync(`/proc/${pid}`));
}

export function processInfo(pid: number): ProcessInfo | undefined {
  const fields = statFields(pid);
  if (!fields) return undefined;
  const [state, parent, group, session] = fields;
  // A process whose first thread has ended shows as a zombie while the others run.
  const zombie = (state === 'Z' || state === 'X') && Number(fields[THREADS]) <= 1;
  return { parent: Number(parent), group: Number(group), session: Number(session), zombie };
}

/** The members of a process group that have not ended. */
export function membersOf(group: number): number[] {
  // One system call rules a process out, where reading its stat takes five.
  return numbersIn('/proc').filter((pid) => addon.processGroup(pid) === group && processInfo(pid)?.zombie === false);
}

/** The children of this thread, or of the main one, which adopts orphans. It may omit those that spawn() started. */
export function otherChildren(thread: 'this' | 'main'): number[] {
  // Not every kernel is built with lists of children.
  kernelListsChildren ??= existsSync('/proc/thread-self/children');
  if (!kernelListsChildren) return numbersIn('/proc').filter((pid) => processInfo(pid)?.parent === process.pid);
  return addon
    .untetheredChildren(thread === 'main')
    .split(' ')
    .slice(0, -1)
    .map(Number);
}

function numbersIn(folder: string): number[] {
  try {
    return readdirSync(folder).map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}
