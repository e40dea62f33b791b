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
import { checkNameOrId, LAST_ID, type IdentityOptions } from './identity.js';

/** Where a standard stream leads: to the Subprocess, to this process's own, to /dev/null, or to a descriptor. */
export type Stdio = 'pipe' | 'inherit' | 'ignore' | Descriptor;

/** The size of a terminal. The default is 80 by 24. */
export interface TerminalSize {
  columns?: number | undefined;
  rows?: number | undefined;
}

/** How to start a process. */
export interface SpawnOptions extends IdentityOptions {
  /** Its working folder. A relative program path is taken from there. */
  cwd?: string | URL | undefined;
  /** Added to this process's variables. `undefined` removes one. */
  env?: Record<string, string | number | boolean | undefined> | undefined;
  /** The name of a variable to set to the child's own pid, as systemd's `LISTEN_PID` must be. */
  pidEnv?: string | undefined;
  /** The permissions that its new files do not get: `0o027`, or octal digits as text, `'027'`. */
  umask?: number | string | undefined;
  /** The default is `'pipe'`. */
  stdin?: Stdio | undefined;
  /** The default is `'pipe'`. */
  stdout?: Stdio | undefined;
  /** The default is `'pipe'`. `'stdout'` sends it wherever stdout goes, as `2>&1` does, which keeps their order. */
  stderr?: Stdio | 'stdout' | undefined;
  /** Descriptors to pass on as 3, 4 and so on. They stay open here. */
  fds?: readonly Descriptor[] | undefined;
  /** Gives it a controlling terminal in place of the pipes. All that it writes there comes as `stdout`. */
  pty?: boolean | TerminalSize | undefined;
  /** False gives Buffers, as they come, instead of lines. */
  lines?: boolean | undefined;
  /** In bytes; a longer line comes in pieces. The default is 1 MiB. */
  maxLineLength?: number | undefined;
  /** The line that asks it to end, for `quit()` and `stop()`. */
  quit?: string | undefined;
  /** Lets it outlive this process, and its descendants outlive it. */
  detached?: boolean | undefined;
  /** Whether it keeps this process from ending. The default is true. */
  keepalive?: boolean | undefined;
  /** Calls `stop()` when it aborts. */
  signal?: AbortSignal | undefined;
  /** The loop that serves it. Closing that loop kills the child, unless it is detached. */
  loop?: Loop | undefined;
  /** Told when a listener throws, in place of the loop's `onError`. */
  onError?: ErrorHandler | undefined;
}

// Four bytes hold any character, and V8's strings end near 512 MiB.
const LINE_LENGTHS = [4, 256 * 1024 * 1024] as const;
const STDIO = ['pipe', 'inherit', 'ignore'];

const CHECKS: Record<keyof SpawnOptions, (value: unknown, name: string) => unknown> = {
  cwd: toPath,
  env: checkEnv,
  pidEnv: (value, name) => checkVariableName(value, name, 255),
  user: checkNameOrId,
  group: checkNameOrId,
  umask: toUmask,
  uid: (value, name) => checkInteger(value, name, 0, LAST_ID),
  gid: (value, name) => checkInteger(value, name, 0, LAST_ID),
  stdin: checkStdio,
  stdout: checkStdio,
  stderr: (value, name) => checkStdio(value, name, [...STDIO, 'stdout']),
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
  if (options.user !== undefined && options.uid !== undefined) throw new TypeError('give user or uid, not both');
  if (options.group !== undefined && options.gid !== undefined) throw new TypeError('give group or gid, not both');
  return options;
}

/** @internal */
export function toUmask(value: unknown, name: string): number {
  const expected = "a mask from 0 to 0o777, or its octal digits as text, such as '027'";
  if (typeof value !== 'number' && typeof value !== 'string') throw wrongType(name, expected, value);
  const digits = /^(?:0o)?([0-7]+)$/.exec(typeof value === 'number' ? value.toString(8) : value)?.[1];
  if (digits === undefined || parseInt(digits, 8) > 0o777) throw outOfRange(name, expected, value);
  return parseInt(digits, 8);
}

/** @internal */
export function toTerminalSize(value: unknown, name: string): [columns: number, rows: number] {
  const { columns = 80, rows = 24 } = checkOptions(value, name, ['columns', 'rows']) as TerminalSize;
  return [checkInteger(columns, 'columns', 1, 0xffff), checkInteger(rows, 'rows', 1, 0xffff)];
}

function checkStdio(value: unknown, name: string, choices = STDIO): void {
  if (typeof value === 'string') checkChoice(value, name, choices);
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
