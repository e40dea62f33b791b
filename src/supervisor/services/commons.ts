import type { Keep } from '../../process/index.js';
import { HeldLogs } from '../output/held-logs.js';
import type { Publisher } from '../report/publisher.js';
import { Families, type SavedFamilies } from '../sharing/families.js';
import { MemoryGuard } from '../usage/memory-guard.js';
import type { Clock } from './clock.js';
import { HeldSignals } from './held-signals.js';
import { formatAddress, HeldSockets, type Listener, type SavedSockets } from './sockets.js';

/** What a child needs held between its runs. */
export interface Needs {
  readonly listen?: readonly Listener[];
  readonly sharePorts?: boolean;
}

/** A child's place in the tree. */
export interface Seat {
  readonly path: string;
  /** The path of the child as its spec names it: `web` for each of `web/1` and `web/2`. */
  readonly family: string;
}

/** What the next program of this process gets. All else is set up anew by the runs. */
export interface SavedCommons {
  readonly sockets: SavedSockets;
  readonly families?: SavedFamilies;
}

// No child's path is empty.
const UPGRADE = '';

/** What the runs of one tree have in common, and what is held for a child from one run to the next. */
export class Commons {
  readonly sockets = new HeldSockets();
  readonly signals = new HeldSignals();
  readonly families: Families;
  readonly logs: HeldLogs;
  readonly memory: MemoryGuard;

  constructor(
    readonly clock: Clock,
    readonly publisher: Publisher,
  ) {
    this.families = new Families(clock);
    this.logs = new HeldLogs(publisher);
    this.memory = new MemoryGuard(clock);
  }

  /** Lets go of what was held for a child, but for what its next run needs. `next` is null if no run will come. */
  release({ path, family }: Seat, next: Needs | null): void {
    if (!next?.sharePorts) this.families.all.get(family)?.release(path);
    this.sockets.release(path, next?.listen);
    if (next) return;
    this.signals.release(path);
    this.logs.release(path);
  }

  /** Keeps what these children will need from closing while an upgrade moves it. Each call replaces the last. */
  reserve(children: readonly (Seat & { readonly needs: Needs })[]): void {
    const listeners = children.flatMap(({ needs }) => needs.listen ?? []);
    this.sockets.share(UPGRADE, listeners);
    this.sockets.release(UPGRADE, listeners);
    this.families.reserve(UPGRADE, new Set(children.flatMap(({ family, needs }) => (needs.sharePorts ? family : []))));
  }

  /** Whether it is known that a run of each can live side by side, so that an upgrade need leave no gap. */
  canOverlap(seat: Seat, old: Needs, next: Needs): boolean {
    const shares = !!old.sharePorts && !!next.sharePorts && this.#shared(seat).length > 0;
    return shares || (old.listen !== undefined && next.listen !== undefined);
  }

  /** Changes nothing. */
  save(keep: Keep): SavedCommons {
    return { sockets: this.sockets.save(keep), families: this.families.save(keep) };
  }

  /** Comes before any run is resumed. */
  restore(saved: SavedCommons): void {
    this.sockets.restore(saved.sockets);
    if (saved.families) this.families.restore(saved.families);
  }

  /** The addresses that are held for a child, for its status. */
  addresses(seat: Seat, needs: Needs): string[] {
    const given = needs.listen?.map((listener) => this.sockets.describe(listener)) ?? [];
    return needs.sharePorts ? [...new Set([...given, ...this.#shared(seat)])] : given;
  }

  #shared({ family }: Seat): string[] {
    return this.families.all.get(family)?.open.map(({ address }) => formatAddress(address)) ?? [];
  }
}
