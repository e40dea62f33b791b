import { show } from '../../loop/index.js';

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

/** The message of anything that can be thrown. */
export function messageOf(error: unknown): string {
  if (typeof error === 'string') return error;
  return error instanceof Error && typeof error.message === 'string' ? error.message || error.name : show(error);
}

export function describeStatus(code: number | null, signal: string | null): string {
  return signal === null ? `exited with code ${code}` : `was killed by ${signal}`;
}

/** What `action` gives, or undefined if it throws. */
export function safely<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
