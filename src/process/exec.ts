import { closeSync, fstatSync, readSync, writeFileSync } from 'node:fs';
import { addon } from '../loop/addon.js';
import { checkCString, checkList, toPath } from '../loop/arguments.js';
import { orThrow, stateError, systemError } from '../loop/errors.js';

/** A Node program to run. Whatever is left out is as this process was started. */
export interface Program {
  /** The `node` binary, by its path. */
  execPath?: string | URL | undefined;
  /** Node's own flags. */
  execArgv?: readonly string[] | undefined;
  /** The script and its arguments. */
  args?: readonly string[] | undefined;
}

/** @internal */
export const PROGRAM_OPTIONS = ['execPath', 'execArgv', 'args'];

/** @internal The program's command line. */
export function commandOf(program: Program, name: string): string[] {
  const { execPath = process.execPath, execArgv = process.execArgv, args = process.argv.slice(1) } = program;
  return [
    toPath(execPath, `${name}.execPath`),
    ...checkList(execArgv, `${name}.execArgv`, checkCString),
    ...checkList(args, `${name}.args`, checkCString),
  ];
}

/** @internal Only the main thread's children and descriptors can be handed on. */
export function checkMainThread(call: string): void {
  if (!addon.isMainThread()) throw stateError('ERR_NOT_MAIN_THREAD', `${call} must be called on the main thread`);
}

/** @internal Replaces this process's program. Of its descriptors, only the standard three and `fds` stay open. */
export function exec(command: string[], variables: NodeJS.ProcessEnv, fds: number[], blockSignals = false): never {
  const env = Object.entries(variables).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  const result = addon.exec(terminated(command), terminated(env), new Int32Array([0, 1, 2, ...fds]), blockSignals);
  throw systemError(result, 'execve', `cannot run ${command[0]}`);
}

/** @internal The strings, each with a NUL after it. */
export function terminated(strings: string[]): string {
  return strings.map((string) => `${string}\0`).join('');
}

/** @internal A file that has this text, and is on no disk. */
export function memoryFile(text: string): number {
  const fd = orThrow(addon.memoryFile(), 'memfd_create', 'cannot create a file in memory');
  try {
    writeFileSync(fd, text);
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

/** @internal All that such a file has. Its offset is shared with whoever wrote it, and so is not used. */
export function readMemoryFile(fd: number): string {
  const bytes = Buffer.alloc(fstatSync(fd).size);
  return bytes.toString('utf8', 0, readSync(fd, bytes, 0, bytes.length, 0));
}

/**
 * @internal The words of a variable that was set for this very process, whose pid comes first. It is then removed, so
 * that no child has it.
 */
export function takeVariable(name: string): string[] | undefined {
  const [pid, ...words] = process.env[name]?.split(' ') ?? [];
  if (Number(pid) !== process.pid || !addon.isMainThread()) return undefined;
  delete process.env[name];
  return words;
}
