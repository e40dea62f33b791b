import { writeSync } from 'node:fs';
import { constants } from 'node:os';
import { emitKeypressEvents, type Key } from 'node:readline';
import { orElse } from '../failure.js';

// The other screen, no cursor, and no wrapping: a line that is too wide is cut by the terminal, which knows its width.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l';
// Those that end a process by default, and that Node lets a program hear.
const ENDINGS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2', 'SIGALRM'] as const;

interface Listener {
  pressed(key: string): void;
  /** The size has changed, or the screen must be drawn anew for another reason. */
  cleared(): void;
}

/** The whole terminal, taken over. However this process ends or is suspended, it is first given back as it was. */
export class Terminal {
  #shown: string[] = [];
  #isTaken = false;
  #isClosed = false;

  constructor(private readonly listener: Listener) {
    const { stdin, stdout } = process;
    process.on('exit', () => this.close());
    for (const name of ENDINGS) process.on(name, () => process.exit(128 + constants.signals[name]));
    process.on('SIGTSTP', () => this.#suspend()).on('SIGCONT', () => this.#take());
    // The terminal has gone.
    for (const stream of [stdin, stdout]) stream.on('error', () => process.exit(128 + constants.signals.SIGHUP));
    stdout.on('resize', () => this.#clear());
    emitKeypressEvents(stdin);
    stdin.on('keypress', (_, key: Key) => this.#pressed(key));
    this.#take();
  }

  get size(): { columns: number; rows: number } {
    return { columns: process.stdout.columns || 80, rows: process.stdout.rows || 24 };
  }

  /** Sends only the lines that have changed. */
  draw(lines: string[]): void {
    if (!this.#isTaken) return;
    const changes = lines.map((line, row) =>
      line === this.#shown[row] ? '' : `\x1b[${row + 1}H\x1b[2K${line}\x1b[0m`,
    );
    this.#shown = lines;
    if (changes.some(Boolean)) process.stdout.write(changes.join(''));
  }

  close(): void {
    this.#isClosed = true;
    this.#giveBack();
    process.stdin.pause();
  }

  #pressed({ ctrl, name, sequence = '' }: Key): void {
    if (ctrl && name === 'z') this.#suspend();
    else if (ctrl && name === 'l') this.#clear();
    else if (ctrl) this.listener.pressed(`^${name}`);
    else this.listener.pressed(/^[ -~]$/.test(sequence) ? sequence : (name ?? ''));
  }

  #take(): void {
    if (this.#isClosed) return;
    this.#isTaken = true;
    // A shell has put its own mode back if this process was stopped, which Node does not know.
    process.stdin.setRawMode(false).setRawMode(true);
    process.stdout.write(ENTER);
    queueMicrotask(() => this.#clear());
  }

  #giveBack(): void {
    if (!this.#isTaken) return;
    this.#isTaken = false;
    orElse(() => writeSync(1, LEAVE), 0);
    process.stdin.setRawMode(false);
  }

  #suspend(): void {
    this.#giveBack();
    process.kill(process.pid, 'SIGSTOP');
  }

  #clear(): void {
    this.#shown = [];
    this.listener.cleared();
  }
}
