import { closeSync, openSync } from 'node:fs';
import type { Keep } from '../../../process/index.js';
import { closeFd } from '../../../watchers/index.js';
import { LineChannel, type SavedChannel } from '../../services/channel.js';
import type { Core, Feature, Launch, Part } from './feature.js';

/** `ready: 'ipc'` and `ready: { fd }`: a descriptor on which the process says that it is ready. */
export const readyChannel: Feature = {
  name: 'channel',
  options: [],
  read(_spec, { readiness }) {
    if (readiness.by === 'ipc') return (run) => new ChannelPart(run, undefined);
    return readiness.by === 'fd' ? (run) => new ChannelPart(run, readiness.fd) : undefined;
  },
};

class ChannelPart implements Part {
  #channel: LineChannel | undefined;

  /** Without `fd`, it is Node's IPC channel. */
  constructor(
    private readonly run: Core,
    private readonly fd: number | undefined,
  ) {}

  prepare({ env, fds, afterwards }: Launch): void {
    const { fd } = this;
    const { childFd } = this.#open(fd === undefined ? 'socket' : 'pipe');
    afterwards.push(() => closeFd(childFd));
    if (fd === undefined) {
      env.NODE_CHANNEL_FD = String(3 + fds.length);
      env.NODE_CHANNEL_SERIALIZATION_MODE = 'json';
    } else if (3 + fds.length < fd) {
      const filler = openSync('/dev/null', 'r+');
      afterwards.push(() => closeSync(filler));
      while (3 + fds.length < fd) fds.push(filler);
    }
    fds.push(childFd);
  }

  save(keep: Keep): SavedChannel | undefined {
    return this.#channel?.save(keep);
  }

  resume(saved: SavedChannel): void {
    this.#open(saved);
  }

  catchUp(): void {
    this.#channel?.read();
  }

  close(): void {
    this.#channel?.close();
  }

  #open(from: 'socket' | 'pipe' | SavedChannel): LineChannel {
    const onLine = (line: string): void =>
      void ((this.fd !== undefined || line === '"ready"') && this.run.becomeReady());
    return (this.#channel = new LineChannel(from, onLine));
  }
}
