// What the next program of this process needs, to go on sharing. Later versions read it.
import type { Wanted } from '../../preload/index.js';
import type { Keep } from '../../process/index.js';
import type { Clock } from '../services/clock.js';
import { Door, type Entrances } from './door.js';
import type { Family } from './family.js';
import { Link } from './link.js';
import { Member, type Tenant } from './member.js';
import type { SharedSocket } from './shared-socket.js';

export interface SavedFamily {
  readonly holders: string[];
  readonly veterans: string[];
  readonly lastId: number;
  readonly door: (Entrances & { readonly strangers: number[] }) | undefined;
  readonly sockets: {
    readonly wanted: Wanted;
    readonly isBorrowed: boolean;
    readonly origin: SharedSocket['origin'];
    readonly fd: number | undefined;
    readonly waiting: number[];
  }[];
}

export interface SavedMember extends Pick<Member, 'id' | 'uid' | 'state' | 'ends' | 'counts'> {
  /** The key of its socket. */
  readonly socket: string;
  readonly role: 'binder' | 'asking' | 'member';
  readonly link: { readonly fd: number; readonly partial: string };
  /** Null if it has no feed, or none yet. */
  readonly dealt: number | null;
}

export function saveFamily({ holders, veterans, lastId, door, sockets }: Family, keep: Keep): SavedFamily {
  return {
    holders: [...holders],
    veterans: [...veterans],
    lastId,
    door: door && saveDoor(door, keep),
    sockets: Array.from(sockets.values(), ({ wanted, isBorrowed, origin, dealer: { fd, waiting } }) => ({
      wanted,
      isBorrowed,
      origin,
      fd: fd === undefined ? fd : keep(fd),
      waiting: waiting.map((client) => keep(client)),
    })),
  };
}

function saveDoor({ entrances: { name, fds, file }, strangers }: Door, keep: Keep): SavedFamily['door'] {
  return {
    name,
    fds: fds.map((fd) => keep(fd)),
    file: file === undefined ? file : keep(file),
    strangers: Array.from(strangers, ({ fd }) => keep(fd)),
  };
}

export function restoreFamily(family: Family, saved: SavedFamily, clock: Clock): void {
  const { holders, veterans, lastId, door, sockets } = saved;
  for (const path of veterans) family.veterans.add(path);
  for (const holder of holders) family.holders.add(holder);
  family.lastId = lastId;
  family.door = door && new Door(clock, family, { name: door.name, fds: door.fds, file: door.file });
  for (const fd of door?.strangers ?? []) family.door!.welcome(fd);
  for (const { wanted, isBorrowed, origin, fd, waiting } of sockets) {
    const socket = family.add(wanted, isBorrowed);
    if (origin) socket.begin(origin);
    socket.dealer.waiting.push(...waiting);
    if (fd !== undefined) socket.dealer.listen(fd);
  }
}

export function saveMembers(family: Family, tenant: Tenant, keep: Keep): SavedMember[] {
  return [...family.sockets].flatMap(([socket, { members, binder, asking }]) =>
    [...members]
      .filter((member) => member.tenant === tenant)
      .map((member): SavedMember => {
        const { id, uid, state, ends, counts, link, player } = member;
        const keepEnd = (fd: number): number => (fd < 0 ? fd : keep(fd));
        return {
          ...{ id, uid, state, counts, socket },
          role: member === binder ? 'binder' : asking.has(member) ? 'asking' : 'member',
          ends: { inlet: keepEnd(ends.inlet), outlet: keepEnd(ends.outlet) },
          link: { fd: keep(link.fd), partial: link.partial },
          dealt: player?.feed.dealt ?? null,
        };
      }),
  );
}

export function restoreMembers(family: Family, tenant: Tenant, members: readonly SavedMember[]): void {
  for (const saved of members) {
    const socket = family.sockets.get(saved.socket)!;
    const link = Object.assign(new Link(saved.link.fd), { partial: saved.link.partial });
    const member = new Member(saved.id, link, saved.uid, tenant, socket);
    Object.assign(member, { state: saved.state, ends: saved.ends, counts: saved.counts });
    socket.members.add(member);
    if (saved.role === 'binder') socket.binder = member;
    if (saved.role === 'asking') socket.asking.add(member);
    if (saved.dealt !== null) member.seat(saved.dealt);
    if (saved.state === 'serving' && member.player) socket.dealer.add(member.player);
  }
}
