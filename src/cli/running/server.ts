import { accept, closeFd, io, type IoWatcher, READ, stat, timer, TimerWatcher, type Watcher } from '../../index.js';
import { messageOf } from '../failure.js';
import type { Message } from '../output/log.js';
import type { Address } from './address.js';
import { Connection, type Serve } from './exchange.js';

// Clients must not use up the descriptors that a restart needs.
const MOST_CLIENTS = 64;
// Whoever deleted the socket may be about to remove its folder, and must find that empty.
const BEFORE_MENDING = 0.1;
const BETWEEN_TRIES = 1;

export interface ServerOptions {
  serve: Serve;
  say: (message: Message) => void;
  /** A listener that is already bound to the address. */
  fd?: number;
}

/** The socket through which the other commands reach the tree. It comes back if it is deleted, and keeps nothing alive. */
export class ControlServer {
  readonly #clients = new Set<Connection>();
  readonly #mending = new TimerWatcher(0, 0, () => this.#mend(), { keepalive: false });
  readonly #guards: Watcher[];
  #listener: IoWatcher;
  #hasWarned = false;
  #closed = false;

  constructor(
    private readonly address: Address,
    private readonly options: ServerOptions,
  ) {
    if (options.fd !== undefined) address.adopt();
    this.#listener = this.#watch(options.fd ?? address.bind());
    const changed = (): void => void this.#mending.set(BEFORE_MENDING).start();
    this.#guards = [address.socket, address.card].flatMap((path) =>
      path ? stat(path, 0, changed, { keepalive: false }) : [],
    );
  }

  /** The listener's descriptor. */
  get fd(): number {
    return this.#listener.fd;
  }

  /** Takes no more clients, and ends the streams. Those that have asked something still get their replies. */
  close(): void {
    this.#closed = true;
    for (const watcher of [...this.#guards, this.#mending]) watcher.stop();
    for (const client of this.#clients) client.dismiss();
    this.address.remove();
    closeFd(this.#listener.stop().fd);
  }

  #watch(fd: number): IoWatcher {
    return io(fd, READ, () => void this.#accept(), { keepalive: false });
  }

  #mend(): void {
    const { address } = this;
    if (address.isBound) return address.announce();
    const warn = (text: string): void => this.options.say({ text, level: 'warning', fields: { type: 'socket' } });
    try {
      // The old one is what refuses a second run, until the new one is there.
      const listener = this.#watch(address.bind());
      while (this.#accept());
      closeFd(this.#listener.stop().fd);
      this.#listener = listener;
      this.#hasWarned = false;
      warn(`the control socket ${address.socket} had gone, and is back`);
    } catch (error) {
      if (!this.#hasWarned) warn(`the control socket has gone; still trying to bring it back: ${messageOf(error)}`);
      this.#hasWarned = true;
      this.#mending.set(BETWEEN_TRIES).start();
    }
  }

  /** Whether a client was waiting. */
  #accept(): boolean {
    let fd: number | null;
    try {
      fd = accept(this.#listener.fd);
    } catch {
      // With no descriptor to spare, the client stays in the queue and would wake the loop without end.
      this.#listener.stop();
      timer(BETWEEN_TRIES, 0, () => this.#resume(), { keepalive: false });
      return false;
    }
    if (fd === null) return false;
    const client = new Connection(fd, this.options.serve, () => {
      this.#clients.delete(client);
      this.#resume();
    });
    if (this.#clients.add(client).size >= MOST_CLIENTS) this.#listener.stop();
    this.address.announce();
    return true;
  }

  #resume(): void {
    if (!this.#closed) this.#listener.start();
  }
}
