import { formatSeconds } from '../report/wording.js';
import type { Alarm, Clock } from './clock.js';
import type { ProbePlan } from './probes.js';

// What this process lacks when it cannot even try. None of them says anything of the child.
const OWN_TROUBLES = ['EMFILE', 'ENFILE', 'EAGAIN', 'ENOMEM', 'ENOBUFS'];
// An alarm that is later than this shows that this process has been paused, or has been busy.
const LATE = 0.25;

/** What a prober needs of the run that it is about. */
export interface Subject {
  readonly clock: Clock;
  /** Ends the probing. */
  readonly signal: AbortSignal;
  /** Tries once. `signal` aborts when the try is over, however it went. */
  test(probe: ProbePlan, signal: AbortSignal): Promise<void>;
  /** No verdict could be had, through no fault of the child's, and the next takes up to `seconds`. */
  delayed(seconds: number): void;
  /** The first of a row of probes that could not be launched. */
  troubled(error: Error): void;
}

/** Tries one run's probes. */
export class Prober {
  /** Why the last try failed. */
  lastError: Error | undefined;
  /** Whether a try is under way. */
  isTrying = false;
  #isTroubled = false;

  constructor(private readonly subject: Subject) {}

  /** Resolves to whether the probe has passed, which it tries for as long as it takes. */
  async untilPassing(probe: ProbePlan): Promise<boolean> {
    for (let pause = 0.01; await this.#pause(probe, probe.interval ?? pause); pause = Math.min(pause * 1.5, 0.25)) {
      if ((await this.#try(probe)) === 'passed') return true;
    }
    return false;
  }

  /** Reports each failure with the number of failures in a row. */
  async monitor(probe: ProbePlan, onFailure: (error: Error, count: number) => void): Promise<void> {
    for (let count = 0; await this.#pause(probe, probe.interval ?? 10);) {
      const verdict = await this.#try(probe);
      if (verdict === 'passed') count = 0;
      else if (verdict === 'failed') onFailure(this.lastError!, ++count);
    }
  }

  async #try(probe: ProbePlan): Promise<'passed' | 'failed' | 'unknown'> {
    const { subject } = this;
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    // After a pause, the answer may well be waiting to be read.
    const wind = (): Alarm => this.#after(probe, probe.timeout, (isLate) => (isLate ? (alarm = wind()) : abort()));
    let alarm = wind();
    const wasTroubled = this.#isTroubled;
    this.#isTroubled = false;
    this.isTrying = true;
    subject.signal.addEventListener('abort', abort);
    try {
      await subject.test(probe, controller.signal);
      this.lastError = undefined;
      return 'passed';
    } catch (thrown) {
      if (subject.signal.aborted) return 'unknown';
      // A name with several addresses fails with an error for each, and no message of its own.
      const error = (thrown instanceof AggregateError ? thrown.errors[0] : thrown) as NodeJS.ErrnoException;
      if (OWN_TROUBLES.includes(error.code!)) {
        this.#isTroubled = true;
        if (!wasTroubled) subject.troubled(error);
        subject.delayed((probe.interval ?? 0) + probe.timeout);
        return 'unknown';
      }
      this.lastError = controller.signal.aborted
        ? new Error(`no answer within ${formatSeconds(probe.timeout)}`)
        : error;
      return 'failed';
    } finally {
      this.isTrying = false;
      alarm.stop();
      abort();
      subject.signal.removeEventListener('abort', abort);
    }
  }

  /** Resolves to whether to go on. */
  async #pause(probe: ProbePlan, seconds: number): Promise<boolean> {
    const { signal } = this.subject;
    if (signal.aborted) return false;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        alarm.stop();
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const alarm = this.#after(probe, seconds, wake);
      signal.addEventListener('abort', wake);
    });
    return !signal.aborted;
  }

  #after(probe: ProbePlan, seconds: number, callback: (isLate: boolean) => unknown): Alarm {
    const { clock } = this.subject;
    const due = clock.now() + seconds;
    return clock.after(seconds, () => {
      const isLate = clock.now() - due > LATE;
      if (isLate) this.subject.delayed(Math.min(probe.timeout, 1));
      callback(isLate);
    });
  }
}
