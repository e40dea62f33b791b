import { CallTimeoutError, ChildRestartedError, MailboxFullError } from '../report/errors.js';
import type { Alarm, Clock } from '../services/clock.js';
import type { Message } from './receiver.js';

export interface MailboxLimits {
  readonly timeout: number;
  readonly capacity: number;
}

/** The way into one run's mailbox. */
export interface Link {
  /** How many delivered messages have not begun. */
  readonly waiting: number;
  deliver(message: Message): void;
  drop(id: number): void;
  /** Takes back the messages that have not begun, in order. None of them will, nor any that comes later. */
  recall(): Message[];
}

interface Call {
  readonly message: Message;
  readonly timeout: number;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** The sending end of a child's mailbox. It outlives runs, and holds what is sent between them. */
export class Sender {
  #link: Link | null = null;
  #backlog = new Map<number, Message>();
  /** Oldest first, so one alarm serves them all. */
  readonly #calls = new Map<number, Call & { link: Link | null }>();
  #alarm: Alarm | null = null;
  #nextId = 1;

  constructor(
    private readonly path: string,
    private readonly clock: Clock,
    private readonly lostCast: (method: string, error: unknown) => void,
  ) {}

  call(method: string, args: unknown[], { timeout, capacity }: MailboxLimits): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const message = { id: this.#nextId++, method, args, deadline: this.clock.now() + timeout };
      this.#send(message, capacity);
      this.#calls.set(message.id, { message, timeout, resolve, reject, link: this.#link });
      this.#alarm ??= this.#expireAfter(timeout);
    });
  }

  cast(method: string, args: unknown[], { capacity }: MailboxLimits): void {
    this.#send({ id: this.#nextId++, method, args, deadline: null }, capacity);
  }

  answer(id: number, value: unknown): void {
    this.#take(id)?.resolve(value);
  }

  refuse({ id, method, deadline }: Omit<Message, 'args'>, error: unknown): void {
    if (deadline === null) this.lostCast(method, error);
    else this.#take(id)?.reject(error);
  }

  /** Sends everything to this run from now on. */
  attach(link: Link): void {
    this.#link = link;
    for (const message of this.#backlog.values()) {
      const call = this.#calls.get(message.id);
      if (call) call.link = link;
      try {
        link.deliver(message);
      } catch (error) {
        this.refuse(message, error);
      }
    }
    this.#backlog.clear();
  }

  /** Keeps for the next run what this one has not begun, ahead of all that was sent since. */
  takeBack(link: Link): void {
    if (this.#link !== link) return;
    this.#link = null;
    const waiting = link.recall().filter(({ id, deadline }) => deadline === null || this.#calls.has(id));
    for (const { id, deadline } of waiting) if (deadline !== null) this.#calls.get(id)!.link = null;
    this.#backlog = new Map([...waiting.map((message) => [message.id, message] as const), ...this.#backlog]);
  }

  /** Rejects the calls that this run has not answered. Null stands for the run that was waited for and will not come. */
  detach(link: Link | null, cause: unknown): void {
    if (this.#link === link) this.#link = null;
    if (!link) this.#backlog.clear();
    for (const [id, call] of this.#calls) {
      if (call.link !== link) continue;
      const what = link ? 'its run ended' : 'it was stopped';
      this.#take(id);
      call.reject(new ChildRestartedError(this.path, `${what} before ${call.message.method}() was answered`, cause));
    }
  }

  #send(message: Message, capacity: number): void {
    const waiting = this.#link?.waiting ?? this.#backlog.size;
    if (waiting >= capacity) throw new MailboxFullError(this.path, message.method, capacity);
    if (this.#link) this.#link.deliver(message);
    else this.#backlog.set(message.id, message);
  }

  #take(id: number): Call | undefined {
    const call = this.#calls.get(id);
    this.#calls.delete(id);
    if (this.#calls.size === 0) {
      this.#alarm?.stop();
      this.#alarm = null;
    }
    return call;
  }

  #expireAfter(seconds: number): Alarm {
    return this.clock.after(seconds, () => {
      this.#alarm = null;
      for (const [id, call] of this.#calls) {
        const left = (call.message.deadline ?? 0) - this.clock.now();
        if (left > 0) {
          this.#alarm = this.#expireAfter(left);
          return;
        }
        this.#calls.delete(id);
        this.#backlog.delete(id);
        call.link?.drop(id);
        call.reject(new CallTimeoutError(this.path, call.message.method, call.timeout));
      }
    });
  }
}
