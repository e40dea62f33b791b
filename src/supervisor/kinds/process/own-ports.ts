import { listeningBelow } from '../../services/listening.js';
import { Prober } from '../../services/prober.js';
import type { Basics, Core, Feature, Part } from './feature.js';
import { Sharing } from './share-ports.js';

const IN_USE = /EADDRINUSE|address (already )?in use/i;
// A program that cannot bind says so among its first words.
const OPENING = 256 * 1024;

/** A program that binds its ports itself, beside another run of it that has them. */
export const ownPorts: Feature = {
  name: 'ownPorts',
  options: [],
  read: (_spec, basics) => (run) => new OwnPorts(run, basics),
};

export class OwnPorts implements Part {
  /** Those of the run that it replaces, until it has its own. */
  #ports: number[] = [];
  #probing: Promise<void> | undefined;
  #metConflict = false;

  constructor(
    private readonly run: Core,
    private readonly basics: Basics,
  ) {}

  get awaits(): string | undefined {
    const ports = this.#ports;
    if (ports.length === 0) return undefined;
    return `it to listen on port${ports.length > 1 ? 's' : ''} ${ports.join(' and ')}, as the run before it does`;
  }

  get hint(): string | undefined {
    if (!this.#metConflict) return undefined;
    const remedy = this.basics.sharePorts
      ? 'sharePorts reaches only Node servers that are not exclusive, and others need listen'
      : 'two runs can have one address only with sharePorts: true, for Node, or with listen';
    return `EADDRINUSE: ${remedy}${this.run.host.instance ? '' : '; or else use restart'}`;
  }

  started(): void {
    const { run } = this;
    const { replaces, instance } = run.host;
    const { readiness, listen } = this.basics;
    const isShared = run.part(Sharing)?.isInUse;
    if (!isShared && (replaces || (instance && !this.basics.sharePorts))) this.#listenForConflict();

    // Neither a launch nor a probe, which the old run would answer, shows that the new one has got its port.
    const saysNothing = readiness.by === 'launch' || readiness.by === 'probe';
    if (replaces?.pid === undefined || run.isReady || !saysNothing || listen || isShared) return;
    this.#ports = portsOf(replaces.pid);
    if (this.#ports.length > 0 && readiness.by === 'launch') this.#probing = this.#poll();
  }

  /** Throws until the run listens as the one before it does. Ports that the kernel chose differ, so it counts them. */
  check(): void {
    if (this.#ports.length === 0) return;
    const its = portsOf(this.run.process.pid);
    const sharesOne = its.some((port) => this.#ports.includes(port));
    if (!sharesOne && its.length < this.#ports.length) throw new Error(`only the old run has port ${this.#ports[0]}`);
    this.#ports = [];
  }

  close(): Promise<void> | undefined {
    if (this.#probing) this.run.host.source.stop();
    return this.#probing;
  }

  async #poll(): Promise<void> {
    const { commons, source } = this.run.host;
    const test = (): Promise<void> => new Promise((resolve) => resolve(this.check()));
    const prober = new Prober({ clock: commons.clock, signal: source.signal, test, delayed() {}, troubled() {} });
    if (await prober.untilPassing({ awaits: '', interval: undefined, timeout: 1, test })) this.run.becomeReady();
  }

  #listenForConflict(): void {
    const { process } = this.run;
    let size = 0;
    const read = (chunk: string | Buffer): void => {
      this.#metConflict ||= IN_USE.test(chunk.toString());
      if (this.#metConflict || (size += chunk.length) > OPENING) process.off('stdout', read).off('stderr', read);
    };
    process.on('stdout', read).on('stderr', read);
  }
}

function portsOf(leader: number): number[] {
  return [...new Set(listeningBelow([leader]).map(({ port }) => port))].sort((a, b) => a - b);
}
