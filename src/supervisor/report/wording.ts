import { safely, show } from '../../loop/index.js';

/** Seconds as people say them: `400ms`, `1.5s`, `2m`. */
export function formatSeconds(seconds: number): string {
  if (seconds === Infinity) return 'all time';
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)}ms`;
  const [size, unit] = seconds < 60 ? [1, 's'] : seconds < 3600 ? [60, 'm'] : [3600, 'h'];
  return `${Number((seconds / size).toFixed(1))}${unit}`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The message of anything that can be thrown, even of a value that throws in turn when it is looked at. */
export function messageOf(error: unknown): string {
  if (typeof error === 'string') return error;
  const own = safely(() => error instanceof Error && (error.message || error.name));
  return typeof own === 'string' ? own : show(error);
}

/** As in "needed more than 3 restarts in 1m". A limit on short runs has no period. */
export function describeLimit({ max, period }: { max: number; period: number }): string {
  return `more than ${plural(max, 'restart')} in ${period === 0 ? 'a row' : formatSeconds(period)}`;
}

/** Follows the news that a supervisor gives up, if that takes other children down. */
export function optionalHint(siblings: number): string {
  return siblings > 0 ? '. A child with "optional: true" takes no other down' : '';
}

export function describeStatus(code: number | null, signal: string | null): string {
  return signal === null ? `exited with code ${code}` : `was killed by ${signal}`;
}
