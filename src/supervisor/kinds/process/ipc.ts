import { checkBoolean, outOfRange } from '../../../loop/index.js';
import type { Keep } from '../../../process/index.js';
import { closeFd } from '../../../watchers/index.js';
import { LineChannel, type SavedChannel } from '../../services/channel.js';
import { Reader } from '../../spec/reader.js';
import type { Core, Feature, Launch, Part } from './feature.js';

// It must fit an empty socket's buffer, so that one write sends it whole.
const LONGEST_MESSAGE = 4096;

/** Node's channel, which gives a process `process.send()`: for `ipc`, `ready: 'ipc'` and `shutdown.message`. */
export const ipc: Feature = {
  name: 'ipc',
  options: ['ipc'],
  read(spec, { readiness, options }) {
    const message = spec.get('shutdown', (value) => new Reader(value, spec.owner, 'shutdown.').get('message', toLine));
    const isNeeded = readiness.by === 'ipc' || message !== undefined;
    const isWanted = spec.get('ipc', checkBoolean) ?? isNeeded;
    if (isNeeded && !isWanted) spec.refuse('ipc', "cannot be false with ready: 'ipc' or shutdown.message");
    if (message !== undefined && options.quit !== undefined)
      spec.refuse('quit', 'cannot be combined with shutdown.message');
    return isWanted ? (run) => new IpcPart(run, readiness.by === 'ipc', message) : undefined;
  },
};

function toLine(value: unknown, name: string): string {
  let line: string | undefined;
  try {
    line = JSON.stringify(value);
  } catch {
    // It has a cycle or a bigint.
  }
  if (line !== undefined && Buffer.byteLength(line) <= LONGEST_MESSAGE) return line;
  throw outOfRange(name, `a value that is at most ${LONGEST_MESSAGE} bytes of JSON`, value);
}

class IpcPart implements Part {
  #channel: LineChannel | undefined;
  #hasAsked = false;

  constructor(
    private readonly run: Core,
    private readonly showsReadiness: boolean,
    private readonly message: string | undefined,
  ) {}

  prepare({ env, fds, afterwards }: Launch): void {
    const { childFd } = this.#open('socket');
    afterwards.push(() => closeFd(childFd));
    env.NODE_CHANNEL_FD = String(3 + fds.length);
    env.NODE_CHANNEL_SERIALIZATION_MODE = 'json';
    fds.push(childFd);
  }

  save(keep: Keep): unknown {
    return this.#channel && { ...this.#channel.save(keep), hasAsked: this.#hasAsked };
  }

  resume(saved: SavedChannel & { hasAsked: boolean }): void {
    this.#hasAsked = saved.hasAsked;
    this.#open(saved);
  }

  ask(): boolean {
    return (this.#hasAsked ||= this.message !== undefined && !!this.#channel?.write(this.message));
  }

  catchUp(): void {
    this.#channel?.read();
  }

  close(): void {
    this.#channel?.close();
  }

  #open(from: 'socket' | SavedChannel): LineChannel {
    const onLine = (line: string): void => void (this.showsReadiness && line === '"ready"' && this.run.becomeReady());
    return (this.#channel = new LineChannel(from, onLine));
  }
}
