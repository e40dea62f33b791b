import { addon } from '../../loop/index.js';
import type { DrainOrder, ToSupervisor } from '../../preload/index.js';
import type { Dealer, Player } from './dealer.js';
import { Feed } from './feed.js';
import type { Link, LinkListener } from './link.js';

/** A run, as the servers in it see it. */
export interface Tenant {
  readonly isProven: boolean;
  /** One of its servers has begun to serve, moved on in its drain, or left. */
  changed(): void;
}

/** A shared socket, as its servers see it. */
export interface Table {
  readonly dealer: Dealer;
  /** The member's answer to being asked to bind. */
  offered(member: Member, message: ToSupervisor, fd: number): void;
  left(member: Member): void;
}

/** One server in a run, from its `listen()` to its `close()` or its death. */
export class Member implements LinkListener {
  state: 'joining' | 'serving' | 'retired' | 'draining' | 'drained' | 'gone' = 'joining';
  /** The two ends of its feed, which come separately. */
  readonly ends = { inlet: -1, outlet: -1 };
  /** As it last reported them. */
  counts = { open: 0, taken: 0 };
  player: Player | undefined;
  #pings: (() => void)[] = [];

  constructor(
    readonly id: number,
    readonly link: Link,
    readonly uid: number,
    readonly tenant: Tenant,
    readonly table: Table,
  ) {
    link.listener = this;
  }

  /** A worker of node:cluster has no feed. It may outlast its primary's server, and stands for none. */
  get isFollower(): boolean {
    return !this.player && this.state !== 'joining';
  }

  /** Takes one end of its feed. With both, it serves. */
  connect(end: 'inlet' | 'outlet', fd: number): void {
    const { ends } = this;
    if (fd < 0) return this.ended();
    if (ends[end] >= 0) return void addon.close(fd);
    ends[end] = fd;
    if (ends.inlet < 0 || ends.outlet < 0) return;
    this.seat(0);
    if (this.state !== 'joining') return;
    this.state = 'serving';
    this.table.dealer.add(this.player!);
    this.tenant.changed();
  }

  /** Makes its player, which has been dealt this many connections already. */
  seat(dealt: number): void {
    const feed = Object.assign(new Feed(this.ends.inlet, this.ends.outlet), { dealt });
    const { tenant } = this;
    const counts = (): Member['counts'] => this.counts;
    this.player = {
      feed,
      stalled: false,
      shed: (count) => void this.link.send({ type: 'shed', count }),
      get load() {
        return counts().open + feed.dealt - counts().taken;
      },
      get isProven() {
        return tenant.isProven;
      },
    };
  }

  /** Deals it no more, and has it see its connections out. */
  retire(order: Omit<DrainOrder, 'dealt'>): void {
    const { player, state } = this;
    if (state === 'joining') this.state = 'drained';
    if (state !== 'serving') return;
    this.state = 'retired';
    if (player) this.table.dealer.remove(player, order.succeeded);
    if (!this.link.send({ type: 'drain', dealt: player?.feed.dealt ?? 0, ...order })) this.state = 'drained';
  }

  /** Calls back when the server's event loop has turned. False if it cannot even be asked. */
  ping(answered: () => void): boolean {
    return this.link.send({ type: 'ping' }) && this.#pings.push(answered) > 0;
  }

  message(message: ToSupervisor, fd: number): void {
    switch (message.type) {
      case 'load':
        this.counts = { open: Number(message.open) || 0, taken: Number(message.taken) || 0 };
        return this.#heard();
      case 'pong':
        return this.#pings.shift()?.();
      case 'outlet':
        return this.connect('outlet', fd);
      case 'idle':
        if (fd >= 0) this.table.dealer.waiting.push(fd);
        return this.table.dealer.deal();
      case 'draining':
      case 'drained':
        if (this.state === 'retired' || this.state === 'draining') this.state = message.type;
        return this.tenant.changed();
      default:
        return this.table.offered(this, message, fd);
    }
  }

  ended(): void {
    if (this.state === 'gone') return;
    this.state = 'gone';
    this.link.close();
    if (this.player) this.table.dealer.remove(this.player, true);
    for (const fd of Object.values(this.ends)) if (fd >= 0) addon.close(fd);
    this.table.left(this);
    this.tenant.changed();
  }

  #heard(): void {
    const { player } = this;
    const { dealer } = this.table;
    if (!player || (!player.stalled && dealer.waiting.length === 0)) return;
    player.stalled = false;
    dealer.deal();
  }
}
