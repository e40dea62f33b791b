// The sender may take messages back while the thread is in the midst of others, so the two agree on each through one
// shared word. It holds twice the id of the last message that the thread has begun, plus 1 once no more may begin.
import type { Message } from '../mailbox/receiver.js';
import type { Link } from '../mailbox/sender.js';
import type { ToThread } from './thread-protocol.js';

const CLOSED = 1;
// How many messages are sent between two looks at which of them have begun.
const BATCH = 64;

/** The thread's side. */
export function claim(claimed: Int32Array, id: number): boolean {
  const last = Atomics.load(claimed, 0);
  return (last & CLOSED) === 0 && Atomics.compareExchange(claimed, 0, last, id << 1) === last;
}

/** The sender's side. */
export class ThreadLink implements Link {
  readonly taken = new Int32Array(new SharedArrayBuffer(4));
  readonly claimed = new Int32Array(new SharedArrayBuffer(4));
  #sent = 0;
  /** In order. Some at the front may have begun. */
  #kept: Message[] = [];
  #nextLook = BATCH;

  constructor(private readonly send: (message: ToThread) => void) {}

  get waiting(): number {
    return (this.#sent - Atomics.load(this.taken, 0)) | 0;
  }

  deliver(message: Message): void {
    if (this.#sent === 0) Atomics.store(this.claimed, 0, (message.id - 1) << 1);
    this.send(message);
    this.#sent++;
    if (this.#kept.push(message) < this.#nextLook) return;
    this.#kept = this.#after(Atomics.load(this.claimed, 0));
    this.#nextLook = 2 * this.#kept.length + BATCH;
  }

  drop(id: number): void {
    this.send({ drop: id });
  }

  recall(): Message[] {
    return this.#after(Atomics.or(this.claimed, 0, CLOSED));
  }

  /** The word wraps around, so ids are compared by their difference. A call that has timed out will never begin. */
  #after(word: number): Message[] {
    const now = process.uptime();
    return this.#kept.filter(({ id, deadline }) => (((id << 1) - word) | 0) > 0 && (deadline ?? Infinity) > now);
  }
}
