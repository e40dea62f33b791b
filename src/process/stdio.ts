import { fchownSync, fstatSync } from 'node:fs';
import { addon } from '../loop/addon.js';
import { systemError } from '../loop/errors.js';
import { toDescriptor } from '../watchers/descriptors.js';
import { cannotStart } from './launch-errors.js';
import { toTerminalSize, type SpawnOptions } from './options.js';

const STREAMS = ['stdin', 'stdout', 'stderr'] as const;
const NONE = -1;

const pair = new Int32Array(2);

/** The descriptors on both sides of a child that is about to start. */
export class Plumbing {
  /** What becomes the child's 0, 1, 2 and so on. -1 is /dev/null. */
  readonly childFds: number[];
  /** This side of stdin, stdout and stderr, or -1. */
  readonly ends = [NONE, NONE, NONE];
  /** The two sides of the terminal, or -1. */
  master = NONE;
  slave = NONE;
  readonly #forChild: number[] = [];
  readonly #program: string;

  /** Opens them, or throws and leaves none open. `owner` is the child's uid. */
  constructor(options: SpawnOptions, owner: number | undefined, program: string) {
    this.#program = program;
    // The user's come first: one that is closed must not be taken for a new pipe with its number.
    const piped = STREAMS.filter((name) => (options[name] ?? 'pipe') === 'pipe');
    this.childFds = STREAMS.map((name, index) => {
      const stdio = options[name] ?? 'pipe';
      if (typeof stdio !== 'string') return openDescriptor(stdio, name, program);
      return stdio === 'inherit' ? index : NONE;
    });
    options.fds?.forEach((fd, index) => this.childFds.push(openDescriptor(fd, `fds[${index}]`, program)));
    try {
      if (options.pty) this.#openTerminal(options, piped);
      else for (const name of piped) this.#openPipe(STREAMS.indexOf(name));
      if (options.stderr === 'stdout') this.childFds[2] = this.childFds[1];
      if (owner !== undefined) this.#giveTo(owner);
    } catch (error) {
      this.closeChildSide();
      this.closeParentSide();
      throw error;
    }
  }

  /** A bit for each standard stream that is a pipe made here, and that the child may therefore open anew. */
  get ownPipes(): number {
    const isOwn = (index: number): boolean => this.slave === NONE && this.#forChild.includes(this.childFds[index]);
    return STREAMS.reduce((bits, _, index) => bits | (Number(isOwn(index)) << index), 0);
  }

  closeChildSide(): void {
    for (const fd of this.#forChild.splice(0)) addon.close(fd);
  }

  closeParentSide(): void {
    for (const fd of [...this.ends, this.master]) if (fd !== NONE) addon.close(fd);
  }

  #openPipe(index: number): void {
    const ours = index === 0 ? 1 : 0;
    this.#orThrow(addon.childPipe(ours, pair), 'pipe');
    this.ends[index] = pair[ours];
    this.#forChild.push((this.childFds[index] = pair[1 - ours]));
  }

  #openTerminal({ pty }: SpawnOptions, piped: (typeof STREAMS)[number][]): void {
    this.#orThrow(addon.openPty(pair), 'posix_openpt');
    [this.master, this.slave] = pair;
    this.#forChild.push(this.slave);
    addon.resizePty(this.master, ...toTerminalSize(pty === true ? {} : pty, 'pty'));
    for (const name of piped) this.childFds[STREAMS.indexOf(name)] = this.slave;
    // Each side gets a copy to close when it is done, since closing the last one hangs the terminal up.
    if (piped.includes('stdin')) this.ends[0] = this.#orThrow(addon.duplicate(this.master), 'fcntl');
    this.ends[1] = this.#orThrow(addon.duplicate(this.master), 'fcntl');
  }

  #orThrow(result: number, syscall: string): number {
    if (result < 0) throw systemError(result, syscall, cannotStart(this.#program));
    return result;
  }

  /** A process can open /dev/stdout only if it owns the pipe behind it. */
  #giveTo(uid: number): void {
    try {
      for (const fd of this.#forChild) fchownSync(fd, uid, -1);
    } catch {
      // Then the change of user fails too, with the better message.
    }
  }
}

function openDescriptor(value: unknown, name: string, program: string): number {
  const fd = toDescriptor(value, name);
  try {
    fstatSync(fd);
  } catch (error) {
    throw systemError(
      (error as { errno: number }).errno,
      'spawn',
      cannotStart(program),
      `${name} is ${fd}, which is not open`,
    );
  }
  return fd;
}
