import { checkBoolean, checkChoice, checkInteger, isObject, toSeconds } from '../../loop/index.js';
import type { Backoff, Limit } from '../machine/limits.js';
import type { AutoShutdown, ChildRules } from '../machine/rules.js';
import { checkNumber, type Reader, toFiniteSeconds, toPositiveSeconds } from './reader.js';

export const DEFAULT_INTENSITY: Limit = { max: 10, period: 60 };
const DEFAULT_BACKOFF: Backoff = { initial: 0, max: 10, factor: 2, jitter: 0, resetAfter: 10 };

/** Reads the options that decide whether, and when, a child is restarted. */
export function readChildRules(spec: Reader, autoShutdown: AutoShutdown): ChildRules {
  const step = spec.values.ready === 'exit';
  const ends = step || spec.has('schedule');
  const restart =
    spec.get('restart', (value, name) => checkChoice(value, name, ['permanent', 'transient', 'temporary'])) ??
    (ends ? 'transient' : 'permanent');
  if (ends && restart === 'permanent') {
    spec.refuse('restart', `cannot be 'permanent', since a ${step ? 'step' : 'scheduled job'} is meant to end`);
  }

  const significant = spec.get('significant', checkBoolean) ?? false;
  if (significant && restart === 'permanent') {
    spec.refuse('significant', "cannot be true for a permanent child; make it 'transient' or 'temporary'");
  }
  if (significant && autoShutdown === 'never') {
    spec.refuse('significant', "cannot be true while its supervisor's autoShutdown is 'never'");
  }
  return { restart, step, significant, backoff: readBackoff(spec), limit: readLimit(spec, 'limit') ?? null };
}

export function readLimit(spec: Reader, key: string): Limit | undefined {
  return spec.within(key, ['max', 'period'], (limit) => ({
    max: limit.get('max', (value, name) => checkInteger(value, name, 0)) ?? DEFAULT_INTENSITY.max,
    period: limit.get('period', toPositiveSeconds) ?? DEFAULT_INTENSITY.period,
  }));
}

function readBackoff(spec: Reader): Backoff {
  if (!isObject(spec.values.delay)) {
    const fixed = spec.get('delay', toFiniteSeconds);
    return fixed === undefined ? DEFAULT_BACKOFF : { ...DEFAULT_BACKOFF, initial: fixed, max: fixed };
  }
  return spec.within('delay', Object.keys(DEFAULT_BACKOFF), (delay) => {
    const initial = delay.get('initial', toFiniteSeconds) ?? DEFAULT_BACKOFF.initial;
    const max = delay.get('max', toFiniteSeconds) ?? Math.max(initial, DEFAULT_BACKOFF.max);
    if (max < initial) delay.refuse('max', `must be at least the initial ${initial}s, but is ${max}s`);
    return {
      initial,
      max,
      factor: delay.get('factor', (value, name) => checkNumber(value, name, 1, 1000)) ?? DEFAULT_BACKOFF.factor,
      jitter: delay.get('jitter', (value, name) => checkNumber(value, name, 0, 1)) ?? DEFAULT_BACKOFF.jitter,
      resetAfter: delay.get('resetAfter', toSeconds) ?? DEFAULT_BACKOFF.resetAfter,
    };
  })!;
}
