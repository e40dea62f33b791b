import { addon } from '../../loop/index.js';
import { CONNECTION, NUDGE } from '../../preload/index.js';

const CONNECTION_BYTE = Uint8Array.of(CONNECTION);
const NUDGE_BYTE = Uint8Array.of(NUDGE);

/**
 * The queue of connections for one server. Since this holds both of its ends, a connection is either read by the server
 * or taken back here, never both, and the server need acknowledge nothing.
 */
export class Feed {
  /** How many connections have gone in, less those that were taken back. */
  dealt = 0;
  /** How many bytes have gone in since the last look. */
  #fresh = 0;

  constructor(
    readonly inlet: number,
    readonly outlet: number,
  ) {}

  get isEmpty(): boolean {
    return addon.unreadBytes(this.outlet) <= 0;
  }

  /** Closes the connection here, unless the queue is full. */
  push(connection: number): boolean {
    if (addon.sendDescriptor(this.inlet, CONNECTION_BYTE, connection) < 0) return false;
    addon.close(connection);
    this.dealt++;
    this.#fresh++;
    return true;
  }

  /** Gives the server something to read, so that it reports as soon as it can. */
  nudge(): void {
    if (addon.send(this.inlet, NUDGE_BYTE) > 0) this.#fresh++;
  }

  /** Whether something that was there at the last look is still unread. */
  look(): boolean {
    const fresh = this.#fresh;
    this.#fresh = 0;
    return addon.unreadBytes(this.outlet) > fresh;
  }

  /** The connections that the server has not read, oldest first. */
  takeBack(): number[] {
    const connections = [];
    const byte = new Uint8Array(1);
    const passed = new Int32Array(1);
    while (addon.receiveDescriptor(this.outlet, byte, passed) > 0) {
      if (byte[0] === CONNECTION) this.dealt--;
      if (passed[0] >= 0) connections.push(passed[0]);
    }
    return connections;
  }
}
