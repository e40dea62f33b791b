import { checkFunction, checkOptions, outOfRange, wrongType } from '../loop/arguments.js';
import { toSeconds, toSignedSeconds, type Duration } from '../loop/duration.js';
import { checkCron } from './cron.js';

/** When a periodic watcher is called. Times are seconds since the epoch, or Dates. */
export type When<W> =
  /** Once. */
  | { at: number | Date }
  /** Whenever the time, less `offset`, is a multiple of `interval`. */
  | { interval: Duration; offset?: Duration | undefined }
  /** At the time that the function returns, which it is asked for at each start, call and jump of the clock. */
  | { reschedule: (watcher: W, now: number) => number | Date }
  /** As a cron pattern of five fields says, or of six with seconds first. The default time zone is the process's. */
  | { cron: string; timezone?: string | undefined };

/** @internal libev's offset and interval, or a function that is given the time, and that of the last call. */
export type Schedule = { offset: number; interval: number } | ((now: number, last: number) => number);

const FORMS: Record<string, string[]> = {
  at: ['at'],
  interval: ['interval', 'offset'],
  reschedule: ['reschedule'],
  cron: ['cron', 'timezone'],
};

/** @internal */
export function parseWhen<W>(when: When<W>, watcher: W): Schedule {
  const given = checkOptions(when, 'when', Object.values(FORMS).flat()) as Record<string, unknown>;
  const keys = Object.keys(given).filter((key) => given[key] !== undefined);
  const form = keys.find((key) => key in FORMS);
  if (!form || !keys.every((key) => FORMS[form].includes(key))) {
    throw wrongType('when', 'one of { at }, { interval, offset? }, { reschedule } and { cron, timezone? }', when);
  }
  if (form === 'at') return { offset: toEpochSeconds(given.at, 'at'), interval: 0 };
  if (form === 'interval') return everyInterval(given.interval, given.offset ?? 0);
  if (form === 'cron') {
    const next = checkCron(given.cron, given.timezone);
    // A clock that is set back must not bring the same occasion twice.
    return (now, last) => {
      const time = next(now);
      return time === last ? next(last) : time;
    };
  }
  const reschedule = checkFunction(given.reschedule, 'reschedule') as (watcher: W, now: number) => unknown;
  return (now) => {
    const time = toEpochSeconds(reschedule(watcher, now), 'the result of reschedule');
    if (time < now)
      throw outOfRange('the result of reschedule', `a time that is not in the past (now is ${now})`, time);
    return time;
  };
}

function everyInterval(intervalGiven: unknown, offsetGiven: unknown): Schedule {
  const interval = toSeconds(intervalGiven, 'interval');
  if (interval === 0 || interval === Infinity) throw outOfRange('interval', 'more than 0, and finite', intervalGiven);
  const offset = toSignedSeconds(offsetGiven, 'offset');
  if (!Number.isFinite(offset)) throw outOfRange('offset', 'finite', offsetGiven);
  return { offset: offset % interval, interval };
}

function toEpochSeconds(value: unknown, name: string): number {
  const expected = 'seconds since the epoch, or a Date';
  const time = value instanceof Date ? value.getTime() / 1000 : value;
  if (typeof time !== 'number') throw wrongType(name, expected, value);
  if (Number.isNaN(time)) throw outOfRange(name, expected, value);
  return time;
}
