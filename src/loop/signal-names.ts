import { addon } from './addon.js';
import { outOfRange, show, suggestion, wrongType } from './arguments.js';

/** A POSIX signal: its number, or its name with or without `SIG`, in any letter case, such as `'TERM'` or `'RTMIN+1'`. */
export type Signal = number | string;

/** @internal */
export const SIGKILL = 9;
/** @internal */
export const SIGTERM = 15;
const LAST_SIGNAL = 64;

let table: Record<string, number> | undefined;

function numbers(): Record<string, number> {
  return (table ??= process.getBuiltinModule('node:os').constants.signals);
}

export function toSignalNumber(value: unknown, name: string): number {
  if (typeof value === 'number') {
    if (Number.isInteger(value) && value >= 1 && value <= LAST_SIGNAL) return value;
    throw outOfRange(name, `a signal number from 1 to ${LAST_SIGNAL}`, value);
  }
  if (typeof value !== 'string') throw wrongType(name, "a signal number or a name such as 'SIGTERM'", value);
  const full = value.toUpperCase().replace(/^(SIG)?/, 'SIG');
  if (Object.hasOwn(numbers(), full)) return numbers()[full];
  const realTime = realTimeSignal(full);
  if (realTime !== undefined) return realTime;
  throw new RangeError(`${name} must name a signal, but is ${show(value)}.${suggestion(full, Object.keys(numbers()))}`);
}

/** Reads the names that `kill -l` gives, such as `SIGRTMIN+3`, and those that `signalName` does. */
function realTimeSignal(name: string): number | undefined {
  const match = /^SIG(?:RTMIN(\+\d+)?|RTMAX(-\d+)?|(\d\d))$/.exec(name);
  if (!match) return undefined;
  const first = addon.firstRealTimeSignal();
  const start = name.includes('MIN') ? first : name.includes('MAX') ? LAST_SIGNAL : 0;
  const signum = start + Number(match[1] ?? match[2] ?? match[3] ?? 0);
  return signum >= first && signum <= LAST_SIGNAL ? signum : undefined;
}

/** `'SIGTERM'` for 15. Real-time signals have no names, and come out as `'SIG34'` and so on. */
export function signalName(signum: number): string {
  return Object.keys(numbers()).find((name) => numbers()[name] === signum) ?? `SIG${signum}`;
}
