import {
  accept,
  closeFd,
  io,
  type IoWatcher,
  type Keep,
  READ,
  stat,
  timer,
  TimerWatcher,
  type Watcher,
} from '../../index.js';
import { messageOf } from '../failure.js';
import type { Message } from '../output/log.js';
import type { Address } from './address.js';
import { Connection, type SavedConnection, type Serve } from './exchange.js';

// Clients must not use up the descriptors that a restart needs.
const MOST_CLIENTS = 64;
// Whoever deleted the socket may be about to remove its folder, and must find that empty.
const BEFORE_MENDING = 0.1;
const BETWEEN_TRIES = 1;

/** The server as the next runtime gets it. */
export interface SavedServer {
  readonly fd: number;
  readonly clients: SavedConnection[];
}

export interface ServerOptions {
  serve: Serve;
  say: (message: Message) => void;
  saved?: SavedServer;
}

/** The socket through which the other commands reach the tree. It comes back if it is deleted, and keeps nothing alive. */
export class ControlServer {
  readonly #clients = new Set<Connection>();
  readonly #mending = new TimerWatcher(0, 0, () => this.#mend(), { keepalive: false });
  readonly #guards: Watcher[];
  #listener: IoWatcher;
  #hasWarned = false;
  #isHeld = false;
  #closed = false;

  constructor(
    private readonly address: Address,
    private readonly options: ServerOptions,
  ) {
    const { saved } = options;
    if (saved) address.adopt();
    this.#listener = this.#watch(saved?.fd ?? address.bind());
    if (saved) this.hold(true);
    for (const { fd, unread } of saved?.clients ?? []) this.#admit(fd).read(unread);
    const changed = (): void => void this.#mending.set(BEFORE_MENDING).start();
    this.#guards = [address.socket, address.card].flatMap((path) =>
      path ? stat(path, 0, changed, { keepalive: false }) : [],
    );
  }

  /** The requests under way that another runtime could not finish. */
  get busyWith(): string[] {
    return [...this.#clients].flatMap(({ action, sequel }) => (action === undefined || sequel ? [] : action));
  }

  /** While it is held, no request is begun and none is refused. One that was made from `saved` begins so. */
  hold(isHeld: boolean): void {
    this.#isHeld = isHeld;
    for (const client of this.#clients) client.hold(isHeld);
  }

  save(keep: Keep): SavedServer {
    return { fd: keep(this.#listener.fd), clients: [...this.#clients].flatMap((client) => client.save(keep)) };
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
      // If it is deleted again before its guard has seen it, the guard finds no change.
      this.#mending.set(BEFORE_MENDING).start();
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
    this.#admit(fd);
    this.address.announce();
    return true;
  }

  #admit(fd: number): Connection {
    const client = new Connection(fd, this.options.serve, () => {
      this.#clients.delete(client);
      this.#resume();
    });
    if (this.#isHeld) client.hold(true);
    if (this.#clients.add(client).size >= MOST_CLIENTS) this.#listener.stop();
    return client;
  }

  #resume(): void {
    if (!this.#closed) this.#listener.start();
  }
}
