/** A wait that can be called off. */
export interface Alarm {
  stop(): void;
}

/** All that supervision knows of time, so that tests can run it in virtual time. */
export interface Clock {
  /** Monotonic seconds. */
  now(): number;
  /** Calls back from a later turn of the loop, even for 0, and keeps the process alive until then. */
  after(seconds: number, callback: () => void): Alarm;
}
