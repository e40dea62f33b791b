import { readlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { checkBoolean, checkFunction, checkOptions, safely, stateError, toPath, wrongType } from '../../loop/index.js';
import { complain } from '../report/reporter.js';
import { messageOf } from '../report/wording.js';
import { readRotation, type Rotation } from '../spec/log.js';
import { Reader } from '../spec/reader.js';
import { LF } from './blocks.js';
import { type Client, type SavedSink, Sink } from './sink.js';

/** The options of a {@link LogWriter}. */
export interface LogWriterOptions extends Rotation {
  /** Whether new files and folders are for this user alone. Default: false, which leaves it to the umask. */
  private?: boolean | undefined;
  /** Hears once that the file cannot be written, and once that it can again. Default: a line on stderr. */
  onWarning?: ((message: string, error: unknown) => void) | undefined;
}

const MOST_REMEMBERED = 10_000;

const sinks = new Map<string, Sink>();
// A watch may hear of a file's last write after the file was closed.
const known = new Set<string>();
let ownOutputs: (string | undefined)[] | undefined;

/** Appends lines to a file as the option `log` does, and never blocks. Any number of writers may share a file. */
export class LogWriter {
  /** The file's absolute path. */
  readonly path: string;
  readonly #sink: Sink;
  readonly #client: Client;
  #closing: Promise<void> | undefined;

  /** Makes the file and its folders, if they are missing. A failure to do so is a warning. */
  constructor(path: string | URL, options: LogWriterOptions = {}) {
    this.path = resolve(toPath(path, 'path'));
    checkOptions(options, 'options', ['maxSize', 'keep', 'private', 'onWarning']);
    const isPrivate = checkBoolean(options.private ?? false, 'private');
    const onWarning = checkFunction(options.onWarning ?? warnOnStderr, 'onWarning');
    this.#client = {
      ...readRotation(new Reader(options, 'a log file')),
      warn(message, error) {
        try {
          onWarning(message, error);
        } catch (thrown) {
          complain(`${message}, and onWarning threw: ${messageOf(thrown)}`, thrown);
        }
      },
    };
    this.#sink = sinks.get(this.path) ?? openSink(this.path, isPrivate);
    this.#sink.clients.add(this.#client);
  }

  /**
   * Queues whole lines, each with its newline. A Buffer must not be changed afterwards. If this gives a promise, the
   * disk is behind: wait for it before writing more, or memory grows.
   */
  write(lines: string | Buffer): Promise<void> | undefined {
    if (this.#closing) throw stateError('ERR_LOG_CLOSED', `cannot write to ${this.path}, which has been closed`);
    const bytes = typeof lines === 'string' ? Buffer.from(lines) : lines;
    if (!Buffer.isBuffer(bytes) || bytes.at(-1) !== LF) throw wrongType('lines', 'text that ends in a newline', lines);
    return this.#sink.write(bytes);
  }

  /** Resolves when all that was queued is in the file, or the disk has failed or is stuck. */
  async flush(): Promise<void> {
    await this.#sink.flush();
  }

  /** Flushes, and lets go of the file. */
  close(): Promise<void> {
    return (this.#closing ??= this.flush().then(() => {
      const sink = this.#sink;
      sink.clients.delete(this.#client);
      if (sink.clients.size > 0) return;
      sink.close();
      sinks.delete(this.path);
      if (sinks.size === 0) process.off('exit', writeAllNow);
    }));
  }
}

/** Resolves when every log file has what was queued for it so far, or is on a disk that has failed or is stuck. */
export async function flushLogFiles(): Promise<void> {
  await Promise.all(Array.from(sinks.values(), async (sink) => sink.flush()));
}

/** @internal Warns of the lines that each file has lost in an outage that still lasts. */
export function tellLogLosses(): void {
  for (const sink of sinks.values()) sink.tellLoss();
}

/** @internal The lines that wait for their files. No write may be under way. */
export function saveLogFiles(): SavedSink[] {
  return Array.from(sinks.values()).flatMap((sink) => sink.save() ?? []);
}

/** @internal Queues those lines again, and holds each file until it has them: its child may not be running. */
export function restoreLogFiles(saved: SavedSink[]): void {
  for (const each of saved) {
    const writer = new LogWriter(each.path, each.options);
    const written = sinks.get(writer.path)!.restore(each);
    void written.then(() => writer.close());
  }
}

/** Whether this process writes its logs to this absolute path, or has rotated them there. */
export function isLogFile(path: string): boolean {
  ownOutputs ??= [1, 2].map((fd) => safely(() => readlinkSync(`/proc/self/fd/${fd}`)));
  return known.has(path) || known.has(path.replace(/\.\d+$/, '')) || ownOutputs.includes(path);
}

let opener = 0;

function openSink(path: string, isPrivate: boolean): Sink {
  const sink = new Sink(path, isPrivate);
  if (sinks.size === 0) process.on('exit', writeAllNow);
  opener = process.pid;
  sinks.set(path, sink);
  known.delete(path);
  if (known.add(path).size > MOST_REMEMBERED) known.delete(known.values().next().value!);
  sink.open();
  return sink;
}

function writeAllNow(): void {
  // A forked copy of this process has the queues too.
  if (opener === process.pid) for (const sink of sinks.values()) sink.writeNow();
}

function warnOnStderr(message: string, error: unknown): void {
  complain(`${message}: ${messageOf(error)}`);
}
