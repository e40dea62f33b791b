import { checkBoolean, checkChoice, checkFunction, checkInteger, isObject, toSeconds } from '../../loop/index.js';
import type { Backoff, Limit, OwnLimit } from '../machine/limits.js';
import type { AutoShutdown, Rules, Strategy, SupervisorRules } from '../machine/rules.js';
import { checkNumber, type Reader, toFiniteSeconds, toPositiveSeconds } from './reader.js';

export const DEFAULT_INTENSITY: Limit = { max: 10, period: 60 };
const STRATEGIES: Strategy[] = ['one_for_one', 'one_for_all', 'rest_for_one', 'simple_one_for_one'];
const AUTO_SHUTDOWNS: AutoShutdown[] = ['never', 'any_significant', 'all_significant'];
const DEFAULT_BACKOFF: Backoff = { initial: 0, max: 10, factor: 2, jitter: 0, resetAfter: 10 };

type Policy = Pick<Rules, 'restart' | 'step' | 'significant' | 'optional' | 'autostart' | 'backoff' | 'limit'>;

const templateNumbers = new WeakMap<object, number>();
let templates = 0;

/** Reads a supervisor's own options. */
export function readSupervisorRules(spec: Reader): SupervisorRules {
  const strategy = spec.get('strategy', (value, name) => checkChoice(value, name, STRATEGIES)) ?? 'one_for_one';
  const autoShutdown = spec.get('autoShutdown', (value, name) => checkChoice(value, name, AUTO_SHUTDOWNS)) ?? 'never';
  const intensity =
    spec.values.intensity === false
      ? null
      : (spec.within('intensity', ['max', 'period'], readLimit) ?? DEFAULT_INTENSITY);
  const [parallelStart, parallelStop] = ['parallelStart', 'parallelStop'].map((key) => {
    const isOn = spec.get(key, checkBoolean) ?? false;
    return isOn && strategy !== 'one_for_one' ? spec.refuse(key, "needs the strategy 'one_for_one'") : isOn;
  });
  const rules = { strategy, autoShutdown, intensity, parallelStart, parallelStop, maxChildren: Infinity, template: 0 };

  if (strategy !== 'simple_one_for_one') {
    for (const key of ['template', 'maxChildren']) {
      if (spec.has(key)) spec.refuse(key, "needs the strategy 'simple_one_for_one'");
    }
    return { ...rules, sort: 'list' };
  }
  if (spec.has('children')) spec.refuse('children', "cannot be used with 'simple_one_for_one'; give a template");
  const template = spec.need('template', checkFunction) as object;
  if (!templateNumbers.has(template)) templateNumbers.set(template, ++templates);
  return {
    ...rules,
    sort: 'pool',
    parallelStart: true,
    parallelStop: true,
    template: templateNumbers.get(template)!,
    maxChildren:
      spec.get('maxChildren', (value, name) => (value === Infinity ? value : checkInteger(value, name, 1))) ?? Infinity,
  };
}

/** Reads the options that decide whether, and when, a child is restarted. */
export function readPolicy(spec: Reader, autoShutdown: AutoShutdown): Policy {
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
  return {
    restart,
    step,
    significant,
    optional: spec.get('optional', checkBoolean) ?? false,
    autostart: spec.get('autostart', checkBoolean) ?? true,
    backoff: readBackoff(spec),
    limit: spec.within('limit', ['max', 'period', 'minUptime', 'untilStable'], readOwnLimit) ?? null,
  };
}

function readLimit(limit: Reader): Limit {
  return {
    max: limit.get('max', (value, name) => checkInteger(value, name, 0)) ?? DEFAULT_INTENSITY.max,
    period: limit.get('period', toPositiveSeconds) ?? DEFAULT_INTENSITY.period,
  };
}

function readOwnLimit(limit: Reader): OwnLimit {
  const minUptime = limit.get('minUptime', toSeconds) ?? null;
  const untilStable = limit.get('untilStable', checkBoolean) ?? false;
  if (minUptime === null && untilStable) limit.refuse('untilStable', 'needs minUptime');
  if (minUptime !== null && limit.has('period')) limit.refuse('period', 'cannot be combined with minUptime');
  return { ...readLimit(limit), ...(minUptime !== null && { period: 0 }), minUptime, untilStable };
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
