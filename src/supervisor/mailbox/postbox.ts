import { CallTimeoutError, ChildRestartedError, MailboxFullError } from '../report/errors.js';
import type { Alarm, Clock } from '../services/clock.js';
import type { Message } from './inbox.js';

export interface MailboxLimits {
  readonly timeout: number;
  readonly capacity: number;
}

/** The way into one run's inbox. */
export interface Receiver {
  /** How many delivered messages have not begun. */
  readonly waiting: number;
  deliver(message: Message): void;
  drop(id: number): void;
}

interface Call {
  readonly message: Message;
  readonly timeout: number;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** The sending end of a child's mailbox. It outlives runs, and holds what is sent between them. */
export class Postbox {
  #receiver: Receiver | null = null;
  readonly #backlog = new Map<number, Message>();
  /** Oldest first, so one alarm serves them all. */
  readonly #calls = new Map<number, Call & { receiver: Receiver | null }>();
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
      this.#calls.set(message.id, { message, timeout, resolve, reject, receiver: this.#receiver });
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
  attach(receiver: Receiver): void {
    this.#receiver = receiver;
    for (const message of this.#backlog.values()) {
      const call = this.#calls.get(message.id);
      if (call) call.receiver = receiver;
      try {
        receiver.deliver(message);
      } catch (error) {
        this.refuse(message, error);
      }
    }
    this.#backlog.clear();
  }

  /** Rejects the calls that this run has not answered. Null stands for the run that was waited for and will not come. */
  detach(receiver: Receiver | null, cause: unknown): void {
    if (this.#receiver === receiver) this.#receiver = null;
    if (!receiver) this.#backlog.clear();
    for (const [id, call] of this.#calls) {
      if (call.receiver !== receiver) continue;
      const what = receiver ? 'its run ended' : 'it was stopped';
      this.#take(id);
      call.reject(new ChildRestartedError(this.path, `${what} before ${call.message.method}() was answered`, cause));
    }
  }

  #send(message: Message, capacity: number): void {
    const waiting = this.#receiver?.waiting ?? this.#backlog.size;
    if (waiting >= capacity) throw new MailboxFullError(this.path, message.method, capacity);
    if (this.#receiver) this.#receiver.deliver(message);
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
        call.receiver?.drop(id);
        call.reject(new CallTimeoutError(this.path, call.message.method, call.timeout));
      }
    });
  }
}
