import type { Socket } from 'node:net';
import type { ChildStatus } from '../../index.js';
import { type Answer, toLine } from '../control/protocol.js';
import { toFailure } from '../failure.js';
import type { Entry } from '../logs/entry.js';
import { leavesOf, specsAlong } from '../tree.js';
import { AlreadyUp } from './address.js';
import { pause, Probation } from './probation.js';
import type { Service } from './service.js';

/** Names the descriptor on which `evisor up` waits for news. */
export const BOOT_VARIABLE = 'EVISOR_BOOT_FD';

const LONGEST_BACKLOG = 4 * 1024 * 1024;
const BETWEEN_LOOKS = 0.05;
// For a child that has crashed right after the boot to come back.
const RECOVERY = 3;

/** One line to `evisor up`. */
export interface News extends Answer {
  /** The children's paths, before the first entry of the log. */
  readonly names?: string[];
  readonly item?: Entry;
  /** The socket of the tree that was there first, and what this one was to be. */
  readonly already?: { readonly socket: string; readonly wish: string };
  /** The boot went well, and then no child had anything left to do. */
  readonly finished?: true;
  /** The tree runs on by itself now. These children are down, and may be. */
  readonly up?: { readonly pid: number; readonly down: string[] };
}

/** The `evisor up` that started this process, until it has been told how the boot went. */
export class Launcher {
  readonly #socket: Socket;

  constructor(fd: number) {
    this.#socket = new (process.getBuiltinModule('node:net').Socket)({ fd, readable: false }).unref();
    this.#socket.on('error', () => {});
  }

  /** Shows the boot, and ends a tree that does not stay up. */
  async follow(service: Service): Promise<void> {
    this.#send({ names: leavesOf(service.app.status()).map(({ path }) => path) });
    const unfollow = service.log.history.follow([], (item) => {
      if (this.#socket.writableLength < LONGEST_BACKLOG) this.#send({ item });
    });
    const down = await unsettled(service);
    if (!down) return;
    const names = down.map(({ path }) => path);
    if (!down.every(({ path }) => mayBeDown(service, path)))
      return service.abort(`${names.join(', ')} did not stay up`);
    unfollow();
    this.#send({ up: { pid: process.pid, down: names } });
    this.#socket.end();
  }

  /** Tells of what kept the tree from starting. */
  fail(error: unknown, wish: string): void {
    const { status, problem, place } = toFailure(error);
    this.#send(
      error instanceof AlreadyUp
        ? { already: { socket: error.socket, wish } }
        : { failure: { status, problem, place } },
    );
  }

  /** Resolves when all has been sent. */
  async close(finished: boolean): Promise<void> {
    if (finished) this.#send({ finished });
    if (this.#socket.writable) await new Promise<void>((resolve) => this.#socket.ref().end(() => resolve()));
  }

  #send(news: News): void {
    if (this.#socket.writable) this.#socket.write(toLine(news));
  }
}

/** The children that are not up for good, some time after the boot. Undefined if the tree is on its way down. */
async function unsettled(service: Service): Promise<ChildStatus[] | undefined> {
  const probation = new Probation(service);
  return service.booted.then(() => seeOut(service, probation)).finally(() => probation.close());
}

async function seeOut(service: Service, probation: Probation): Promise<ChildStatus[] | undefined> {
  const deadline = process.uptime() + probation.left(service.app.status()) + RECOVERY;
  for (; ; await pause(BETWEEN_LOOKS)) {
    const root = service.app.status();
    if (root.state !== 'running') return undefined;
    const left = leavesOf(root).filter((leaf) => !leaf.ok || probation.left(leaf) > 0);
    const isHopeless = left.every(({ state }) => state === 'stopped');
    const isLate = process.uptime() > deadline && !left.some(({ state }) => state === 'starting');
    // Such a tree is about to end, unless a watch or the code of a module keeps it.
    const isIdle = !service.isAttended && leavesOf(root).every(({ state }) => state === 'stopped');
    if ((isHopeless && !isIdle) || isLate) return left;
  }
}

/** Whether the file says that the others are to go on, however often this child fails. */
function mayBeDown({ version }: Service, path: string): boolean {
  return specsAlong(version.spec, path).some(
    (spec) => ('optional' in spec && spec.optional) || ('intensity' in spec && spec.intensity === false),
  );
}
