import { isThenable, show, suggestion } from '../../loop/index.js';
import type { Mailbox } from '../spec/run.js';

export interface Message {
  readonly id: number;
  readonly method: string;
  readonly args: unknown[];
  /** When a call times out, on the sender's clock. Null for a cast. */
  readonly deadline: number | null;
}

/** What a receiver needs of the run that it serves. */
export interface Recipient {
  readonly instance: object;
  /** The sender's clock. */
  now(): number;
  answer(message: Message, value: unknown): void;
  /** The message was at fault, and the run goes on. */
  refuse(message: Message, error: unknown): void;
  /** Whether this message may begin. The sender may have taken it back. */
  claim?(id: number): boolean;
  /** A message has left the queue. */
  taken?(): void;
  /** Delivers any messages that are on their way. */
  fetch?(): void;
}

/** The messages of one run. The same code serves an object and, inside its worker, a thread. */
export class Receiver {
  readonly mailbox: Mailbox = {
    process: () => this.#process(false),
    wait: () => this.#wait(),
    serve: () => this.#serve(),
  };

  readonly #queue = new Map<number, Message>();
  #recipient: Recipient | undefined;
  #newest = 0;
  #sleepers: (() => void)[] = [];
  #processing: Promise<void> | null = null;
  #interrupted = false;

  constructor(private readonly fail: (error: unknown) => void) {}

  get waiting(): number {
    return this.#queue.size;
  }

  open(recipient: Recipient): void {
    this.#recipient = recipient;
  }

  deliver(message: Message): void {
    if (!this.#recipient) return;
    this.#queue.set((this.#newest = message.id), message);
    this.#wake();
  }

  drop(id: number): void {
    if (this.#queue.delete(id)) this.#recipient?.taken?.();
  }

  recall(): Message[] {
    const waiting = [...this.#queue.values()];
    this.#queue.clear();
    return waiting;
  }

  /** Ends `wait()` and `serve()`. `process()` still works, so that a stopping run can drain its queue. */
  interrupt(): void {
    this.#interrupted = true;
    this.#wake();
  }

  close(): void {
    this.#queue.clear();
    this.#recipient = undefined;
  }

  #wake(): void {
    if (this.#sleepers.length > 0) this.#sleepers.splice(0).forEach((wake) => wake());
  }

  #wait(): Promise<void> {
    if (this.#queue.size > 0 || this.#interrupted) return Promise.resolve();
    return new Promise((resolve) => this.#sleepers.push(resolve));
  }

  async #serve(): Promise<void> {
    while (!this.#interrupted) await (this.#queue.size > 0 ? this.#process(true) : this.#wait());
  }

  #process(interruptible: boolean): Promise<void> {
    if (this.#processing) return this.#processing;
    let finish!: () => void;
    const processing = (this.#processing = new Promise((resolve) => (finish = resolve)));
    void this.#drain(interruptible, finish);
    return processing;
  }

  async #drain(interruptible: boolean, finish: () => void): Promise<void> {
    const recipient = this.#recipient;
    recipient?.fetch?.();
    const last = this.#newest;
    try {
      for (const message of this.#queue.values()) {
        if (!recipient || message.id > last || (interruptible && this.#interrupted)) break;
        this.drop(message.id);
        const { method, args, deadline } = message;
        if (recipient.claim?.(message.id) === false) continue;
        if (deadline !== null && recipient.now() >= deadline) continue;
        const target = findMethod(recipient.instance, method);
        if (!target) {
          recipient.refuse(message, noSuchMethod(recipient.instance, method));
          continue;
        }
        let result = target.apply(recipient.instance, args);
        // An `await` of every result would keep a thread that computes without pause from ever finishing a batch.
        if (isThenable(result)) result = await result;
        if (deadline !== null) recipient.answer(message, result);
      }
    } catch (error) {
      this.fail(error);
      this.close();
    }
    this.#processing = null;
    finish();
  }
}

type Method = (...args: unknown[]) => unknown;

/** The instance's method of that name, leaving out what every object has. */
export function findMethod(instance: object, name: string): Method | undefined {
  const value = (instance as Record<string, unknown>)[name];
  const inherited = name === 'constructor' || value === (Object.prototype as Record<string, unknown>)[name];
  return typeof value === 'function' && !inherited ? (value as Method) : undefined;
}

export function noSuchMethod(instance: object, name: string): TypeError {
  const names = Object.getOwnPropertyNames(Object.getPrototypeOf(instance) ?? instance);
  const hint = suggestion(
    name,
    names.filter((other) => other !== 'constructor'),
  );
  return new TypeError(`${instance.constructor?.name || 'the class'} has no method ${show(name)}.${hint}`);
}
