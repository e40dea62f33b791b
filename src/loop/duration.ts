import { outOfRange, wrongType } from './arguments.js';

/** A number of seconds, or a string such as `'250ms'`, `'1.5s'`, `'2m'`, `'1h'` or `'1d'`. */
export type Duration = number | string;

const EXPECTED = "a number of seconds or a string such as '250ms', '1.5s', '2m' or '1h'";
const FORMAT = /^(-?(?:\d+(?:\.\d*)?|\.\d+)) ?(us|ms|s|m|h|d)$/;
// Whole microseconds, so that '100ms' is exactly 0.1.
const MICROSECONDS: Record<string, number> = { us: 1, ms: 1e3, s: 1e6, m: 60e6, h: 3600e6, d: 86400e6 };

/** A duration in seconds. It may be `Infinity`, but not negative. */
export function toSeconds(value: unknown, name: string): number {
  const seconds = toSignedSeconds(value, name);
  if (seconds < 0) throw outOfRange(name, 'zero or more', value);
  return seconds;
}

/** A duration in seconds, where a negative one has a meaning. */
export function toSignedSeconds(value: unknown, name: string): number {
  return typeof value === 'number' && !Number.isNaN(value) ? value : parse(value, name);
}

function parse(value: unknown, name: string): number {
  if (typeof value !== 'string' && typeof value !== 'number') throw wrongType(name, EXPECTED, value);
  const match = FORMAT.exec(String(value));
  if (!match) throw outOfRange(name, EXPECTED, value);
  return (Number(match[1]) * MICROSECONDS[match[2]]) / 1e6;
}
