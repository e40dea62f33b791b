import { addon, Errno, READ, systemError } from '../../loop/index.js';
import { io, type IoWatcher } from '../../watchers/index.js';
import type { Alarm, Clock } from '../services/clock.js';
import type { Feed } from './feed.js';

// A connection that a server has not read by the second look goes to another.
const LOOK_EVERY = 0.25;
// So that a flood of connections leaves time for supervision.
const PER_TURN = 256;
// When a server joins, one that has more than this many times its share gives the excess back.
const TOO_BUSY = 1.25;

/** A server that can be dealt connections. */
export interface Player {
  readonly feed: Feed;
  /** Its connections, both open and on their way. */
  readonly load: number;
  /** Whether its run has proved itself. The others are dealt to only while there is none that has. */
  readonly isProven: boolean;
  /** It has left a connection waiting, and has not been heard from since. */
  stalled: boolean;
  /** Asks it to give back this many idle connections. */
  shed(count: number): void;
}

/** Accepts on one listening socket, and deals the connections out evenly. It sleeps while none comes. */
export class Dealer {
  /** Connections that no server has room for, or that came back while there was none. */
  readonly waiting: number[] = [];
  readonly #players: Player[] = [];
  #watcher: IoWatcher | undefined;
  #look: Alarm | undefined;
  #turn = 0;
  #failing = false;
  #hasNewcomer = false;

  constructor(
    private readonly clock: Clock,
    private readonly onTrouble: (error: Error) => void,
  ) {}

  /** The listening socket. */
  get fd(): number | undefined {
    return this.#watcher?.fd;
  }

  /** Takes a listening socket in place of the one that it had, if any. */
  listen(fd: number): void {
    this.stopListening();
    addon.setBlocking(fd, false);
    this.#watcher = io(fd, READ, () => this.deal());
    this.deal();
  }

  /** Closes the listening socket. The connections that the kernel had completed are still served. */
  stopListening(): void {
    const fd = this.#watcher?.stop().fd;
    if (fd === undefined) return;
    this.#watcher = undefined;
    if (this.#players.length > 0) for (let client; (client = addon.accept(fd)) >= 0;) this.waiting.push(client);
    addon.close(fd);
    this.deal();
  }

  add(player: Player): void {
    this.#hasNewcomer = this.#players.push(player) > 1;
    if (this.#hasNewcomer) this.#lookSoon();
    this.deal();
  }

  /** With `takeBack`, what it has not read goes to the others. */
  remove(player: Player, takeBack: boolean): void {
    const index = this.#players.indexOf(player);
    if (index >= 0) this.#players.splice(index, 1);
    if (takeBack) this.waiting.push(...player.feed.takeBack());
    this.deal();
  }

  /** Deals what waits. Whoever may have made room calls it. */
  deal(): void {
    const players = this.#candidates();
    const { waiting } = this;
    const fd = this.#watcher?.fd;
    let open = players.length > 0;
    for (let accepted = 0; open && (waiting.length > 0 || (fd !== undefined && accepted++ < PER_TURN));) {
      const client = waiting.shift() ?? addon.accept(fd!);
      if (client === Errno.EAGAIN) break;
      this.#lookSoon();
      open = client >= 0 && this.#give(client, players);
      if (client >= 0 && !open) waiting.unshift(client);
      if (client < 0 && !this.#failing) this.onTrouble(systemError(client, 'accept', 'cannot accept'));
      this.#failing = client < 0;
    }
    // Meanwhile the kernel's backlog keeps the connections.
    if (open) this.#watcher?.start();
    else this.#watcher?.stop();
  }

  close(): void {
    this.#players.length = 0;
    this.stopListening();
    this.#look?.stop();
    for (const client of this.waiting.splice(0)) addon.close(client);
  }

  #candidates(): Player[] {
    const players = prefer(this.#players, ({ isProven }) => isProven);
    return prefer(players, ({ stalled }) => !stalled);
  }

  /** In turn, passing over those that have more than their share, so that a new server catches up. */
  #give(client: number, players: readonly Player[]): boolean {
    const share = shareOf(players);
    for (const limit of [share, Infinity]) {
      for (let tries = 0; tries < players.length; tries++) {
        const player = players[(this.#turn = (this.#turn + 1) % players.length)];
        if (player.load <= limit && player.feed.push(client)) return true;
      }
    }
    return false;
  }

  #lookSoon(): void {
    this.#look ??= this.clock.after(LOOK_EVERY, () => {
      this.#look = undefined;
      this.#lookForStalls();
      if (this.#hasNewcomer) this.#evenOut();
    });
  }

  /** Kept connections would otherwise stay with whichever server was up when they came. */
  #evenOut(): void {
    // A newcomer is dealt nothing before it has proved itself.
    if (prefer(this.#players, ({ isProven }) => isProven) !== this.#players) return this.#lookSoon();
    this.#hasNewcomer = false;
    const players = this.#candidates();
    const share = Math.ceil(shareOf(players));
    for (const player of players) if (player.load > share * TOO_BUSY) player.shed(player.load - share);
  }

  #lookForStalls(): void {
    for (const player of this.#players) if (player.feed.look()) player.stalled = true;
    const hasRelief = this.#candidates().some(({ stalled }) => !stalled);
    let unsettled = false;
    for (const player of this.#players) {
      if (player.stalled && hasRelief) {
        this.waiting.push(...player.feed.takeBack());
        player.feed.nudge();
      } else {
        unsettled ||= !player.feed.isEmpty;
      }
    }
    this.deal();
    if (unsettled) this.#lookSoon();
  }
}

function shareOf(players: readonly Player[]): number {
  return players.reduce((sum, { load }) => sum + load, 0) / players.length;
}

function prefer<T>(items: T[], test: (item: T) => boolean): T[] {
  return items.every(test) || !items.some(test) ? items : items.filter(test);
}
