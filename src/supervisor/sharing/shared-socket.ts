import { lstatSync, type Stats, unlinkSync } from 'node:fs';
import { addon, safely } from '../../loop/index.js';
import type { Bound, ToSupervisor, Wanted } from '../../preload/index.js';
import type { ParsedAddress } from '../../watchers/index.js';
import { fileOf, toAddress } from './address.js';
import type { Dealer } from './dealer.js';
import type { Member, Table } from './member.js';

/** One address of a child, with the servers that listen on it. One of them binds it, while the others wait. */
export class SharedSocket implements Table {
  readonly members = new Set<Member>();
  /** What was bound, and by which user. The descriptor follows when the binder's event loop turns. */
  origin: { readonly bound: Bound; readonly uid: number } | undefined;
  /** The member that has been asked to bind, until its socket has come. */
  binder: Member | undefined;
  /** The members that are blocked in `listen()` until the binder has answered. */
  readonly asking = new Set<Member>();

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

  /** Its file, if it has one of its own. */
  get file(): string | undefined {
    return this.isBorrowed ? undefined : fileOf(this.wanted);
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
      this.origin = { bound: { ...message.bound }, uid: member.uid };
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
      this.#removeFile();
      this.origin = this.binder = undefined;
      // Those that were told that they had joined have no socket either.
      if (this.members.size > 0) this.#askToBind([...this.members][0]);
    }
    if (this.members.size === 0) this.onVacant();
  }

  /** Has new clients refused. Those that have connected are still served. */
  stopListening(): void {
    this.#removeFile();
    this.origin = this.binder = undefined;
    this.dealer.stopListening();
  }

  close(): void {
    this.stopListening();
    this.dealer.close();
  }

  #answer(): void {
    // Someone has removed the file, even while it was being bound, so no client can reach the socket.
    if (this.asking.size > 0 && this.origin && this.file && !this.#ownFile()) this.origin = this.binder = undefined;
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

  #ownFile(): Stats | undefined {
    const { file, origin } = this;
    const stats = file === undefined ? undefined : safely(() => lstatSync(file));
    return stats?.isSocket() && origin && 'inode' in origin.bound && stats.ino === origin.bound.inode
      ? stats
      : undefined;
  }

  #removeFile(): void {
    const stats = this.#ownFile();
    // The child named the file, and must not have one removed that it could not have removed itself.
    if (stats && [0, stats.uid].includes(this.origin!.uid)) safely(() => unlinkSync(this.file!));
  }
}
