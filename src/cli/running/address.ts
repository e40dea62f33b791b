import { lstatSync, rmSync, writeFileSync } from 'node:fs';
import { listen } from '../../index.js';
import { folderSocket, makeHome } from '../control/address.js';
import { type Card, cardFile, cards, holderOf, socketsOf } from '../control/find.js';
import { Failure, orElse, reasonOf, Status } from '../failure.js';
import { identityOf } from '../folder.js';

const FOLDERS_REMEMBERED = 20;

/** The refusal of a second tree. */
export class AlreadyUp extends Failure {
  constructor(readonly socket: string) {
    const fix = 'See "evisor status", or give this run a --socket of its own';
    super(Status.failed, `another "evisor run" is already using ${socket}. ${fix}`);
  }
}

/** The files by which the other commands find this tree: its control socket, and its card. */
export class Address {
  readonly socket: string;
  /** A tree with a socket of the user's choice can do without a card. */
  readonly card: string | undefined;
  readonly #isChosen: boolean;
  #seen: string[] = [];
  #bound: string | undefined;

  /** Creates neither. */
  constructor(
    chosen: string | undefined,
    private readonly folder: string,
  ) {
    this.#isChosen = chosen !== undefined;
    this.socket = chosen ?? folderSocket(folder);
    this.card = orElse<string | undefined>(() => cardFile(this.socket, makeHome()), undefined);
  }

  /** Throws `AlreadyUp` if they are another tree's. That may take a look at every descriptor on the machine. */
  checkFree(): void {
    for (const socket of this.#isChosen ? [this.socket] : socketsOf(this.folder)) {
      if ((holderOf(socket) ?? process.pid) !== process.pid) throw new AlreadyUp(socket);
    }
  }

  /** Whether the socket's path still leads to this process. */
  get isBound(): boolean {
    return this.#bound !== undefined && identityOf(this.socket) === this.#bound;
  }

  /** Gives the descriptor of a new listener. */
  bind(): number {
    const { socket } = this;
    // The mode must be right from the first moment, so chmod will not do.
    const umask = process.umask(0o077);
    try {
      if (!this.#isChosen) makeHome();
      process.umask(0o177);
      const fd = listen(socket);
      this.adopt();
      return fd;
    } catch (error) {
      if (error instanceof Failure) throw error;
      const inUse = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
      if (inUse && lstatSync(socket).isSocket()) throw new AlreadyUp(socket);
      const reason = inUse ? 'another kind of file is there' : reasonOf(error);
      const problem = `cannot create the control socket ${socket}: ${reason}. Choose another with --socket`;
      throw new Failure(Status.failed, problem);
    } finally {
      process.umask(umask);
    }
  }

  /** Takes the socket that is there for this process's own. */
  adopt(): void {
    if (this.#bound === undefined) {
      // After a hand-over or a restart by the heart, a shell may be in a folder that only the last supervisor saw.
      const earlier = cards().find(({ file, folder }) => file === this.card && folder === this.folder);
      this.#seen = [...(earlier?.seen ?? [])];
    }
    this.#bound = identityOf(this.socket);
    this.announce();
  }

  /** Writes the card, if it has gone or the folder's name now leads somewhere new. */
  announce(): void {
    const { socket, folder, card: file } = this;
    const identity = identityOf(folder);
    const isNew = identity !== undefined && !this.#seen.includes(identity);
    if (!file || !this.isBound || (!isNew && identityOf(file))) return;
    if (isNew) this.#seen = [identity, ...this.#seen].slice(0, FOLDERS_REMEMBERED);
    const card: Card = { socket, isChosen: this.#isChosen, folder, seen: this.#seen };
    orElse(() => (makeHome(), writeFileSync(file, JSON.stringify(card), { mode: 0o600 })), undefined);
  }

  remove(): void {
    // Otherwise they may be another run's by now.
    if (!this.isBound) return;
    for (const file of [this.card, this.socket]) if (file) orElse(() => rmSync(file), undefined);
  }
}
