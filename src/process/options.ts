import {
  checkAbortSignal,
  checkBoolean,
  checkChoice,
  checkCString,
  checkFunction,
  checkInteger,
  checkList,
  checkOptions,
  outOfRange,
  show,
  toPath,
  wrongType,
} from '../loop/arguments.js';
import { engineOf, type ErrorHandler, type Loop } from '../loop/loop.js';
import { toDescriptor, type Descriptor } from '../watchers/descriptors.js';

/** Where a standard stream leads: to the Subprocess, to this process's own, to /dev/null, or to a descriptor. */
export type Stdio = 'pipe' | 'inherit' | 'ignore' | Descriptor;

/** The size of a terminal. The default is 80 by 24. */
export interface TerminalSize {
  columns?: number;
  rows?: number;
}

/** How to start a process. */
export interface SpawnOptions {
  /** Its working folder. A relative program path is taken from there. */
  cwd?: string | URL;
  /** Added to this process's variables. `undefined` removes one. */
  env?: Record<string, string | number | boolean | undefined>;
  /** The name of a variable to set to the child's own pid, as systemd's `LISTEN_PID` must be. */
  pidEnv?: string;
  /** Its user. Supplementary groups are dropped. */
  uid?: number;
  /** Its group. Supplementary groups are dropped. */
  gid?: number;
  /** The default is `'pipe'`. */
  stdin?: Stdio;
  /** The default is `'pipe'`. */
  stdout?: Stdio;
  /** The default is `'pipe'`. */
  stderr?: Stdio;
  /** Descriptors to pass on as 3, 4 and so on. They stay open here. */
  fds?: readonly Descriptor[];
  /** Gives it a controlling terminal in place of the pipes. All that it writes there comes as `stdout`. */
  pty?: boolean | TerminalSize;
  /** False gives Buffers, as they come, instead of lines. */
  lines?: boolean;
  /** In bytes; a longer line comes in pieces. The default is 1 MiB. */
  maxLineLength?: number;
  /** The line that asks it to end, for `quit()` and `stop()`. */
  quit?: string;
  /** Lets it outlive this process, and its descendants outlive it. */
  detached?: boolean;
  /** Whether it keeps this process from ending. The default is true. */
  keepalive?: boolean;
  /** Calls `stop()` when it aborts. */
  signal?: AbortSignal;
  /** The loop that serves it. Closing that loop kills the child, unless it is detached. */
  loop?: Loop;
  /** Told when a listener throws, in place of the loop's `onError`. */
  onError?: ErrorHandler;
}

// Four bytes hold any character, and V8's strings end near 512 MiB.
const LINE_LENGTHS = [4, 256 * 1024 * 1024] as const;
const LAST_ID = 0xfffffffe;

const CHECKS: Record<keyof SpawnOptions, (value: unknown, name: string) => unknown> = {
  cwd: toPath,
  env: checkEnv,
  pidEnv: (value, name) => checkVariableName(value, name, 255),
  uid: (value, name) => checkInteger(value, name, 0, LAST_ID),
  gid: (value, name) => checkInteger(value, name, 0, LAST_ID),
  stdin: checkStdio,
  stdout: checkStdio,
  stderr: checkStdio,
  fds: (value, name) => checkList(value, name, toDescriptor),
  pty: (value, name) => typeof value === 'boolean' || toTerminalSize(value, name),
  lines: checkBoolean,
  maxLineLength: (value, name) => checkInteger(value, name, ...LINE_LENGTHS),
  quit: checkCString,
  detached: checkBoolean,
  keepalive: checkBoolean,
  signal: checkAbortSignal,
  loop: engineOf,
  onError: checkFunction,
};

/** @internal */
export const SPAWN_OPTIONS = Object.keys(CHECKS) as readonly (keyof SpawnOptions)[];

/** @internal `name` is what an error calls the object; an option's own error names the option alone. */
export function checkSpawnOptions(value: unknown, name: string): SpawnOptions {
  const options = checkOptions(value, name, SPAWN_OPTIONS) as SpawnOptions;
  for (const key of SPAWN_OPTIONS) if (options[key] !== undefined) CHECKS[key](options[key], key);
  if (options.quit !== undefined && (options.stdin ?? 'pipe') !== 'pipe') {
    throw new TypeError(`quit is written to stdin, which must then be 'pipe', but is ${show(options.stdin)}`);
  }
  return options;
}

/** @internal */
export function toTerminalSize(value: unknown, name: string): [columns: number, rows: number] {
  const { columns = 80, rows = 24 } = checkOptions(value, name, ['columns', 'rows']) as TerminalSize;
  return [checkInteger(columns, 'columns', 1, 0xffff), checkInteger(rows, 'rows', 1, 0xffff)];
}

function checkStdio(value: unknown, name: string): void {
  if (typeof value === 'string') checkChoice(value, name, ['pipe', 'inherit', 'ignore']);
  else toDescriptor(value, name);
}

function checkEnv(value: unknown, name: string): void {
  if (typeof value !== 'object' || value === null || Symbol.iterator in value)
    throw wrongType(name, 'an object', value);
  for (const [key, text] of Object.entries(value)) {
    checkVariableName(key, `a name in ${name}`, Infinity);
    if (!['undefined', 'number', 'boolean'].includes(typeof text)) checkCString(text, `${name}.${key}`);
  }
}

function checkVariableName(value: unknown, name: string, longest: number): void {
  const text = checkCString(value, name);
  if (text === '' || text.includes('=')) throw outOfRange(name, 'a variable name without "="', value);
  if (Buffer.byteLength(text) > longest) throw outOfRange(name, `at most ${longest} bytes long`, value);
}
