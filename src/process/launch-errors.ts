import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { show } from '../loop/arguments.js';
import { Errno, systemError, type SystemError } from '../loop/errors.js';

/** The steps of a start, as native/launch.h numbers them. */
const Step = { start: 0, descriptors: 1, credentials: 2, chdir: 3, exec: 4 } as const;

const EINVAL = -22;
const IDS = ['user', 'uid', 'group', 'gid'] as const;

interface Attempt {
  file: string;
  /** The paths that were tried, and the one that the error is from. */
  files: string[];
  culprit: string;
  cwd: string;
  options: Partial<Record<(typeof IDS)[number], string | number | undefined>>;
}

/** How the message of a failed start begins. It is too dear to make for a start that works. */
export function cannotStart(file: string): string {
  return `cannot start ${show(file)}`;
}

/** The error for a failed start. Its `path` is the file or the folder that was in the way. */
export function launchError(result: number, step: number, attempt: Attempt): SystemError {
  const { file, cwd, options } = attempt;
  let subject = cannotStart(file);
  let reason;
  if (step === Step.credentials) {
    const ids = IDS.filter((id) => options[id] !== undefined);
    subject += ` as ${ids.map((id) => `${id} ${options[id]}`).join(', ')}`;
    if (result === EINVAL) reason = 'this user namespace has no such id';
    else if (process.geteuid!() !== 0) reason = 'only root may change the user or the group';
  }
  if (step === Step.chdir) subject += ` in the cwd ${show(cwd)}`;
  if (step === Step.exec) reason = whyNotExecuted(result, attempt);
  return Object.assign(systemError(result, 'spawn', subject, reason), { path: step === Step.chdir ? cwd : file });
}

function whyNotExecuted(result: number, { file, files, culprit, cwd }: Attempt): string | undefined {
  if (result === Errno.EACCES) return `${show(culprit)} is not a file that this user may execute`;
  if (result === Errno.ENOEXEC) return `${show(culprit)} is no program for this machine; a script needs a #! line`;
  if (result !== Errno.ENOENT) return undefined;

  // The kernel also says ENOENT when the program is there, and what runs it is not.
  const found = files.find((candidate) => existsSync(resolve(cwd, candidate)));
  if (found === undefined) {
    const hint = /\s/.test(file) ? '; arguments go in an array of their own' : '';
    return `${file.includes('/') ? 'there is no such file' : 'there is no such program on the PATH'}${hint}`;
  }
  const interpreter = /^#![ \t]*([^ \t\n]+)/.exec(beginningOf(resolve(cwd, found)))?.[1];
  if (interpreter === undefined) return `the interpreter (the dynamic loader) of ${show(found)} is missing`;
  const hint = interpreter.endsWith('\r') ? '; the script has Windows line endings' : '';
  return `its interpreter ${show(interpreter)} is missing${hint}`;
}

function beginningOf(path: string): string {
  const bytes = Buffer.alloc(256);
  let fd;
  try {
    fd = openSync(path, 'r');
    return bytes.toString('utf8', 0, readSync(fd, bytes));
  } catch {
    return '';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
