import { addon } from '../../loop/index.js';
import type { Destination, ToSupervisor, Wanted } from '../../preload/index.js';
import { type ParsedAddress, processInfo } from '../../watchers/index.js';
import type { Alarm, Clock } from '../services/clock.js';
import { isDestination, isWanted, keyOf, leadsTo, overlap, toAddress, toBound } from './address.js';
import { Dealer } from './dealer.js';
import { Door, type Doorkeeper } from './door.js';
import type { Link } from './link.js';
import { Member, type Tenant } from './member.js';
import { SharedSocket } from './shared-socket.js';

// How long an address is held that the child, though up, does not listen on: time for `node --watch` to restart.
const LINGER = 3;
const FIRST_FREE_PORT = 1024;

/** A run of a child with `sharePorts`. */
export interface Resident extends Tenant {
  readonly path: string;
  readonly token: string;
  readonly pid: number | undefined;
  readonly uid: number;
  readonly phase: 'starting' | 'up' | 'stopping';
  /** Whether another run will follow it. */
  readonly isWanted: boolean;
  /** The sockets of its `listen`. */
  readonly given: readonly { readonly address: ParsedAddress; readonly fd: number }[];
  warn(message: string, error: Error): void;
}

/** All the runs of one child, past and present and of every instance, and the sockets that they share. */
export class Family implements Doorkeeper {
  /** The seats that will have another run. */
  readonly holders = new Set<string>();
  /** Those among them that have had a run that listened. */
  readonly veterans = new Set<string>();
  readonly residents = new Set<Resident>();
  readonly sockets = new Map<string, SharedSocket>();
  lastId = 0;
  door: Door | undefined;
  #linger: Alarm | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly onEmpty: () => void,
  ) {}

  /** Those that clients can connect to. */
  get open(): SharedSocket[] {
    return [...this.sockets.values()].filter(({ origin, binder }) => origin ?? binder);
  }

  /** Whether all the runs are being stopped, and none will follow. */
  get isEnding(): boolean {
    const residents = [...this.residents];
    if (residents.some(({ isWanted }) => isWanted)) return false;
    const ending = new Set(residents.map(({ path }) => path));
    return [...this.holders].every((path) => ending.has(path));
  }

  membersOf(resident: Tenant): Member[] {
    return this.#members().filter(({ tenant }) => tenant === resident);
  }

  enter(resident: Resident): Door {
    this.holders.add(resident.path);
    this.residents.add(resident);
    return (this.door ??= new Door(this.clock, this));
  }

  exit(resident: Resident): void {
    this.catchUp(resident);
    for (const member of this.membersOf(resident)) member.ended();
    this.residents.delete(resident);
    // The run that has replaced it listens elsewhere, and the next child of an upgrade may want the address.
    const listens = (other: Resident): boolean => this.membersOf(other).length > 0;
    if (this.#hasVacancy() && this.#isUp() && [...this.residents].every(listens)) this.dropVacant();
    this.tidy();
  }

  release(holder: string): void {
    this.veterans.delete(holder);
    if (this.holders.delete(holder)) this.tidy();
  }

  catchUp(resident: Resident): void {
    for (const link of this.door?.strangers ?? []) link.read();
    for (const { link } of this.membersOf(resident)) link.read();
  }

  /** Closes all if no run will come, and otherwise, after a while, what the runs have no use for. */
  tidy(): void {
    this.#linger?.stop();
    if (this.holders.size === 0 && this.residents.size === 0) {
      this.dropVacant();
      this.door?.close();
      this.door = undefined;
      return this.onEmpty();
    }
    if (!this.#hasVacancy()) return;
    this.#linger = this.clock.after(LINGER, () => this.#isUp() && this.dropVacant());
  }

  /** Closes the sockets that no server listens on. */
  dropVacant(): void {
    this.#drop(() => true);
  }

  expects(pid: number, uid: number): boolean {
    const residents = [...this.residents];
    if (uid === process.geteuid!() || residents.some((resident) => resident.uid === uid)) return true;
    // A server that was started as root may have become someone else.
    const session = processInfo(pid)?.session;
    return session !== undefined && residents.some((resident) => resident.pid === session);
  }

  greet(link: Link, uid: number, first: ToSupervisor): void {
    const resident = [...this.residents].find(({ token }) => token === tokenOf(first));
    if (!resident || !this.#takes(link, uid, resident, first)) link.close();
  }

  /** Makes a place for an address. */
  add(wanted: Wanted, isBorrowed: boolean): SharedSocket {
    const key = keyOf(wanted);
    const dealer = new Dealer(this.clock, (error) => [...this.residents][0]?.warn('connections have to wait', error));
    const socket: SharedSocket = new SharedSocket(wanted, dealer, isBorrowed, () => {
      if (!socket.origin) this.#drop((each) => each === socket);
      this.tidy();
    });
    this.sockets.set(key, socket);
    return socket;
  }

  /** Answers a link's first message. False if no more will be said on it. */
  #takes(link: Link, uid: number, resident: Resident, first: ToSupervisor): boolean {
    if (first.type === 'feed') {
      const member = this.membersOf(resident).find(({ id }) => id === first.id);
      member?.connect('inlet', link.detach());
      return member !== undefined;
    }
    // A server may have closed just before, as one does that has only tried whether the port is free.
    for (const member of this.#members()) member.link.read();
    if (first.type === 'connect' && isDestination(first.destination)) {
      link.send({ type: this.#hides(resident, first.destination) ? 'closed' : 'alone' });
    } else if (first.type === 'follow' && isWanted(first.wanted)) {
      const socket = this.sockets.get(keyOf(first.wanted));
      if (!socket?.has(resident)) return false;
      socket.follow(new Member(++this.lastId, link, uid, resident, socket));
      return true;
    } else if (first.type === 'listen' && isWanted(first.wanted)) {
      const isPutOff = this.#putsOff(resident, first.wanted, first.mayBeTrial === true);
      const socket = isPutOff ? undefined : this.#socketFor(resident, uid, first.wanted);
      if (socket) {
        this.veterans.add(resident.path);
        socket.admit(new Member(++this.lastId, link, uid, resident, socket));
        return true;
      }
      link.send({ type: isPutOff ? 'later' : 'alone' });
    }
    return false;
  }

  /** Whether that is held for this very run, which has yet to listen there. */
  #hides(resident: Resident, destination: Destination): boolean {
    if (resident.phase !== 'starting' || !this.veterans.has(resident.path)) return false;
    const there = this.open.filter(({ address, isBorrowed }) => !isBorrowed && leadsTo(destination, address));
    return there.length > 0 && !there.some((socket) => socket.has(resident));
  }

  /**
   * Libraries that find a free port try it on each interface. That would fail against the socket of another run, or
   * close one that is held. A server that means it waits only for a socket that is not yet handed up, and may be a try.
   */
  #putsOff(resident: Resident, wanted: Wanted, mayBeTrial: boolean): boolean {
    const address = toAddress(wanted);
    if (this.sockets.has(keyOf(wanted)) || resident.given.some((each) => overlap(each.address, address))) return false;
    const others = this.open.filter((socket) => socket.boundBy !== resident && !socket.has(resident));
    return others.some((socket) => overlap(socket.address, address) && (mayBeTrial || socket.binder));
  }

  #socketFor(resident: Resident, uid: number, wanted: Wanted): SharedSocket | undefined {
    const address = toAddress(wanted);
    const held = this.sockets.get(keyOf(wanted));
    // Two servers of one run cannot have one address, here as anywhere.
    if (held && mayJoin(held, uid)) return held.has(resident) ? undefined : held;
    this.#drop((socket) => socket === held || overlap(socket.address, address));
    if (this.sockets.has(keyOf(wanted))) return undefined;

    const given =
      resident.given.find((each) => JSON.stringify(each.address) === JSON.stringify(address)) ??
      resident.given.find((each) => overlap(each.address, address));
    const fd = given ? addon.duplicate(given.fd) : -1;
    const socket = this.add(wanted, fd >= 0);
    if (given && fd >= 0) {
      socket.begin({ bound: toBound(given.address), uid });
      socket.dealer.listen(fd);
    }
    return socket;
  }

  #hasVacancy(): boolean {
    return [...this.sockets.values()].some(({ members }) => members.size === 0);
  }

  /** Whether every instance is up, so that an address which none listens on is not waiting for one. */
  #isUp(): boolean {
    const residents = [...this.residents];
    const up = new Set(residents.flatMap(({ phase, path }) => (phase === 'up' ? path : [])));
    const isStarting = residents.some(({ phase }) => phase === 'starting');
    return up.size > 0 && !isStarting && [...this.veterans].every((path) => up.has(path));
  }

  #members(): Member[] {
    return [...this.sockets.values()].flatMap(({ members }) => [...members]);
  }

  /** Closes these sockets, if no server listens on them. */
  #drop(test: (socket: SharedSocket) => boolean): void {
    for (const [key, socket] of this.sockets) {
      if (socket.members.size > 0 || !test(socket)) continue;
      this.sockets.delete(key);
      socket.close();
    }
  }
}

function tokenOf(message: ToSupervisor): unknown {
  return (message as { token?: unknown }).token;
}

/** After an upgrade, the child may be a user who could not have bound what an earlier run did. */
function mayJoin({ origin, wanted, isBorrowed }: SharedSocket, uid: number): boolean {
  if (!origin || isBorrowed || uid === 0 || uid === origin.uid) return true;
  return 'port' in wanted && wanted.port >= FIRST_FREE_PORT;
}
