import type { Cron } from 'croner';
import { outOfRange, show, wrongType } from '../loop/arguments.js';
import { lazy } from '../loop/lazy.js';

const loadCroner = lazy<{ Cron: typeof Cron }>('croner');

/** Gives the first time after `now` that a cron pattern names, or Infinity. Both are seconds since the epoch. */
export type CronSchedule = (now: number) => number;

export function checkCron(cron: unknown, timezone: unknown): CronSchedule {
  const expected = "a cron pattern such as '30 4 * * MON-FRI'";
  if (typeof cron !== 'string') throw wrongType('cron', expected, cron);
  // croner would take it for a date.
  if (cron.includes(':')) throw outOfRange('cron', expected, cron);
  if (timezone !== undefined) checkTimezone(timezone);

  const croner = loadCroner();
  let pattern: Cron;
  try {
    // As in Vixie cron, a list or a range of times of day counts as fixed when daylight saving begins or ends.
    pattern = new croner.Cron(cron, { timezone: timezone as string | undefined, fixedTimeRule: 'no-wildcard' });
  } catch (error) {
    const reason = (error as Error).message.replace(/^CronPattern: /, '');
    throw new RangeError(`cron must be ${expected}, but is ${show(cron)}: ${reason}`, { cause: error });
  }
  const next = (now: number): number => {
    // In the hour that comes twice when daylight saving ends, croner may name the first pass, which is over.
    for (let from = now; ; from += 60) {
      const time = (pattern.nextRun(new Date(from * 1000))?.getTime() ?? Infinity) / 1000;
      if (time > now) return time;
    }
  };
  if (next(Date.now() / 1000) === Infinity) throw outOfRange('cron', 'a pattern that names a time to come', cron);
  return next;
}

function checkTimezone(timezone: unknown): void {
  const expected = "a time zone such as 'Europe/Oslo'";
  if (typeof timezone !== 'string') throw wrongType('timezone', expected, timezone);
  try {
    new Intl.DateTimeFormat('en', { timeZone: timezone });
  } catch {
    throw outOfRange('timezone', expected, timezone);
  }
}
