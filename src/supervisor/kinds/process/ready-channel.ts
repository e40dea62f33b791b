import { closeSync, openSync } from 'node:fs';
import type { Keep } from '../../../process/index.js';
import { closeFd } from '../../../watchers/index.js';
import { LineChannel, type SavedChannel } from '../../services/channel.js';
import type { Core, Feature, Launch, Part } from './feature.js';

/** `ready: { fd }`: a descriptor on which the process says that it is ready. */
export const readyChannel: Feature = {
  name: 'channel',
  options: [],
  read(_spec, { readiness }) {
    return readiness.by === 'fd' ? (run) => new ChannelPart(run, readiness.fd) : undefined;
  },
};

class ChannelPart implements Part {
  #channel: LineChannel | undefined;

  constructor(
    private readonly run: Core,
    private readonly fd: number,
  ) {}

  prepare({ fds, afterwards }: Launch): void {
    const { fd } = this;
    const { childFd } = this.#open('pipe');
    afterwards.push(() => closeFd(childFd));
    if (3 + fds.length < fd) {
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

  #open(from: 'pipe' | SavedChannel): LineChannel {
    return (this.#channel = new LineChannel(from, () => this.run.becomeReady()));
  }
}
