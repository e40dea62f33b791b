import { addon } from '../../loop/index.js';
import type { Bound, ToSupervisor, Wanted } from '../../preload/index.js';
import type { ParsedAddress } from '../../watchers/index.js';
import { fileOf, toAddress } from './address.js';
import type { Dealer } from './dealer.js';
import type { Member, Table, Tenant } from './member.js';
import { SocketFile } from './socket-file.js';

/** One address of a child, with the servers that listen on it. One of them binds it, while the others wait. */
export class SharedSocket implements Table {
  readonly members = new Set<Member>();
  /** What was bound, and by which user. The descriptor follows when the binder's event loop turns. */
  origin: { readonly bound: Bound; readonly uid: number } | undefined;
  /** The member that has been asked to bind, until its socket has come. */
  binder: Member | undefined;
  /** The members that are blocked in `listen()` until the binder has answered. */
  readonly asking = new Set<Member>();
  /** The run that has bound it, unless that was before a hand-over. */
  boundBy: Tenant | undefined;
  #file: SocketFile | undefined;

  constructor(
    readonly wanted: Wanted,
    readonly dealer: Dealer,
    /** It is an entry of `listen`, whose file is not this one's to check or to remove. */
    readonly isBorrowed: boolean,
    private readonly onVacant: () => void,
  ) {}

  get address(): ParsedAddress {
    return toAddress(this.wanted, this.origin?.bound);
  }

  /** Whether a server of this run listens on it. */
  has(tenant: Tenant): boolean {
    return [...this.members].some((member) => member.tenant === tenant && !member.isFollower);
  }

  /** Notes what has been bound. */
  begin(origin: NonNullable<SharedSocket['origin']>): void {
    const path = this.isBorrowed ? undefined : fileOf(this.wanted);
    this.origin = origin;
    if (path === undefined) return;
    this.#file = new SocketFile(path, 'inode' in origin.bound ? Number(origin.bound.inode) : NaN, origin.uid);
    this.#file.keep();
  }

  /** Takes a server that gets its connections through another of its run. */
  follow(member: Member): void {
    this.members.add(member);
    member.state = 'serving';
  }

  admit(member: Member): void {
    this.members.add(member);
    this.asking.add(member);
    this.#answer();
  }

  offered(member: Member, message: ToSupervisor, fd: number): void {
    if (member !== this.binder) {
      if (fd >= 0) addon.close(fd);
    } else if (message.type === 'bound') {
      this.#file?.remove();
      this.begin({ bound: { ...message.bound }, uid: member.uid });
      this.boundBy = member.tenant;
      this.#answer();
    } else if (message.type === 'socket' && fd >= 0) {
      this.binder = undefined;
      this.dealer.listen(fd);
    } else {
      member.ended();
    }
  }

  left(member: Member): void {
    this.members.delete(member);
    this.asking.delete(member);
    if (member === this.binder) {
      this.#forget();
      // Those that were told that they had joined have no socket either.
      if (this.members.size > 0) this.#askToBind([...this.members][0]);
    }
    if (this.members.size === 0) this.onVacant();
  }

  /** Has new clients refused. Those that have connected are still served. */
  stopListening(): void {
    this.#forget();
    this.dealer.stopListening();
  }

  close(): void {
    this.stopListening();
    this.dealer.close();
  }

  #answer(): void {
    // The file has gone beyond recall, with its folder or while it was being bound, so no client can reach the socket.
    if (this.asking.size > 0 && this.#file?.restore() === false) this.#forget();
    const { origin, asking } = this;
    if (!origin) return this.binder ? undefined : this.#askToBind([...asking][0]);
    for (const member of asking) member.link.send({ type: 'joined', id: member.id, bound: origin.bound });
    asking.clear();
  }

  #askToBind(member: Member): void {
    this.binder = member;
    this.asking.delete(member);
    member.link.send({ type: 'bind', id: member.id });
  }

  #forget(): void {
    this.#file?.remove();
    this.origin = this.binder = this.boundBy = this.#file = undefined;
  }
}
