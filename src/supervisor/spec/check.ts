import {
  checkArray,
  checkChoice,
  checkFunction,
  checkInteger,
  isObject,
  outOfRange,
  toSeconds,
  wrongType,
} from '../../loop/index.js';
import { checkCron } from '../../watchers/index.js';
import { customKind } from '../kinds/custom.js';
import { objectKind } from '../kinds/object.js';
import { processKind } from '../kinds/process.js';
import { supervisorKind, supervisorLauncher } from '../kinds/supervisor.js';
import { taskKind } from '../kinds/task.js';
import { threadKind } from '../kinds/thread.js';
import type { AutoShutdown, Strategy } from '../machine/rules.js';
import { readWatch } from '../services/watch/plan.js';
import type { Kind, Plan, TreePlan, WorkerKind } from './plan.js';
import { DEFAULT_INTENSITY, readChildRules, readLimit } from './policy.js';
import { at, checkText, locate, naming, Reader, toPositiveSeconds } from './reader.js';
import type { Schedule } from './types.js';

const MAX_DEPTH = 32;
const MAX_INSTANCES = 10_000;
const STRATEGIES: Strategy[] = ['one_for_one', 'one_for_all', 'rest_for_one', 'simple_one_for_one'];
const AUTO_SHUTDOWNS: AutoShutdown[] = ['never', 'any_significant', 'all_significant'];
const CHILD_OPTIONS = ['id', 'restart', 'delay', 'limit', 'shutdown', 'startTimeout', 'significant', 'watch'];

// By the option that tells the kind.
const KINDS = {
  command: processKind,
  run: taskKind,
  class: objectKind,
  thread: threadKind,
  start: customKind,
  children: supervisorKind,
  template: supervisorKind,
};

/** The supervisor that a spec is meant for. */
export interface Place {
  /** Empty for the root. */
  readonly path: string;
  readonly autoShutdown: AutoShutdown;
  /** Given in a pool only. */
  readonly defaultId?: string;
}

/** Checks a whole tree. An error has the `location` of the mistake. */
export function checkRootSpec(value: unknown): { id: string; tree: TreePlan } {
  return locating(() => {
    const spec = new Reader(value, "the supervisor's spec").allow(['id', ...supervisorKind.options]);
    return { id: spec.get('id', checkId) ?? 'root', tree: readTree(spec, '') };
  });
}

/** Checks a child that is added later, with all that is below it. */
export function checkChildSpec(value: unknown, place: Place): Plan {
  return locating(() => readChild(value, place, 'the new child'));
}

export function joinPath(parent: string, id: string): string {
  return parent ? `${parent}/${id}` : id;
}

function locating<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw locate(error);
  }
}

function readTree(spec: Reader, path: string): TreePlan {
  const strategy = spec.get('strategy', (value, name) => checkChoice(value, name, STRATEGIES)) ?? 'one_for_one';
  const autoShutdown = spec.get('autoShutdown', (value, name) => checkChoice(value, name, AUTO_SHUTDOWNS)) ?? 'never';
  const intensity = spec.values.intensity === false ? null : (readLimit(spec, 'intensity') ?? DEFAULT_INTENSITY);
  const rules = { strategy, autoShutdown, intensity };

  if (strategy === 'simple_one_for_one') {
    if (spec.has('children')) spec.refuse('children', "cannot be used with 'simple_one_for_one'; give a template");
    const template = spec.need('template', checkFunction) as TreePlan['template'];
    const maxChildren = spec.get('maxChildren', (value, name) =>
      value === Infinity ? value : checkInteger(value, name, 1),
    );
    return { ...rules, ordered: false, children: [], template, maxChildren };
  }
  for (const key of ['template', 'maxChildren']) {
    if (spec.has(key)) spec.refuse(key, "needs the strategy 'simple_one_for_one'");
  }
  const children = spec.get('children', (value, name) => readChildren(checkArray(value, name), { path, autoShutdown }));
  return { ...rules, ordered: true, children: children ?? [] };
}

function readChildren(values: readonly unknown[], place: Place): Plan[] {
  const ids = new Set<string>();
  return Array.from(values, (value, index) =>
    at(index, () => {
      const plan = readChild(value, place, `children[${index}]${place.path && ` of "${place.path}"`}`);
      if (ids.has(plan.id)) {
        at('id', () => {
          throw new TypeError(`two children have the id "${joinPath(place.path, plan.id)}"`);
        });
      }
      ids.add(plan.id);
      return plan;
    }),
  );
}

function readChild(value: unknown, place: Place, nameWithoutId: string): Plan {
  const nameless = new Reader(value, nameWithoutId);
  const id = nameless.get('id', checkId) ?? place.defaultId ?? nameless.need('id', checkId);
  const path = joinPath(place.path, id);
  if (path.split('/').length > MAX_DEPTH) {
    throw new RangeError(`child "${id}" is more than ${MAX_DEPTH} levels deep. Does a spec contain itself?`);
  }

  const spec = new Reader(value, `child "${path}"`);
  const kind = readKind(spec);
  const rules = readChildRules(spec, place.autoShutdown);
  const isTree = kind === supervisorKind;
  const shutdownTimeout =
    spec.within('shutdown', kind.shutdownOptions, (shutdown) => shutdown.get('timeout', toSeconds)) ??
    (isTree ? Infinity : 5);
  const plan: Plan = {
    id,
    kind,
    rules,
    shutdownTimeout,
    startTimeout: spec.get('startTimeout', toPositiveSeconds) ?? (isTree || rules.step ? Infinity : 60),
    schedule: readSchedule(spec),
    launcher: isTree ? supervisorLauncher(readTree(spec, path)) : (kind as WorkerKind).read(spec, id),
    watch: readWatch(spec),
    source: isTree || place.defaultId ? undefined : snapshot(spec.values),
  };
  const count = spec.get('instances', checkInstances);
  return count === undefined ? plan : multiply(plan, count);
}

function readKind(spec: Reader): Kind {
  const keys = Object.keys(KINDS) as (keyof typeof KINDS)[];
  if (!keys.some((key) => spec.has(key))) {
    // The likeliest cause is a slip in the very option that tells the kind.
    spec.allow([...new Set([...CHILD_OPTIONS, ...Object.values(KINDS).flatMap((kind) => kind.options)])]);
  }
  const kind = spec.has('children') && spec.has('template') ? supervisorKind : KINDS[spec.oneOf(keys)];
  for (const key of Object.keys(spec.values)) {
    if (CHILD_OPTIONS.includes(key) || kind.options.includes(key)) continue;
    const owner = Object.values(KINDS).find((other) => other.options.includes(key));
    if (!owner) spec.allow([...CHILD_OPTIONS, ...kind.options]);
    else if (spec.has(key)) spec.refuse(key, `is for ${owner.name} children, but this is a ${kind.name} child`);
  }
  return kind;
}

function readSchedule(spec: Reader): Schedule | undefined {
  if (spec.has('schedule') && spec.has('ready')) spec.refuse('ready', 'cannot be combined with a schedule');
  return spec.within('schedule', ['cron', 'timezone'], (schedule) => {
    const cron = schedule.need('cron', checkText);
    const timezone = schedule.get('timezone', checkText);
    at('cron', () => naming(spec.owner, () => checkCron(cron, undefined)));
    if (timezone) at('timezone', () => naming(spec.owner, () => checkCron(cron, timezone)));
    return { cron, timezone };
  });
}

/** Turns a process into a supervisor of its copies, which ends when they all have. */
function multiply(plan: Plan, count: number): Plan {
  const { rules } = plan;
  const significant = rules.restart !== 'permanent';
  const children = Array.from({ length: count }, (_, index) => ({
    ...plan,
    id: String(index + 1),
    instance: index + 1,
    rules: { ...rules, significant },
    watch: significant ? undefined : plan.watch,
  }));
  const launcher = supervisorLauncher({
    strategy: 'one_for_one',
    intensity: { ...DEFAULT_INTENSITY, max: DEFAULT_INTENSITY.max * count },
    autoShutdown: significant ? 'all_significant' : 'never',
    ordered: false,
    children,
  });
  return {
    id: plan.id,
    kind: supervisorKind,
    rules: { ...rules, limit: null },
    launcher,
    // A supervisor that has ended watches nothing below it.
    watch: significant ? plan.watch : undefined,
    startTimeout: Infinity,
    shutdownTimeout: Infinity,
  };
}

function checkInstances(value: unknown, name: string): number {
  if (value === 'cpus') return process.getBuiltinModule('node:os').availableParallelism();
  if (typeof value === 'string') throw wrongType(name, "a number or 'cpus'", value);
  return checkInteger(value, name, 1, MAX_INSTANCES);
}

function checkId(value: unknown, name: string): string {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  if (!/^[^/\p{Cc}]+$/u.test(value)) throw outOfRange(name, 'a name without slashes or control characters', value);
  return value;
}

/**
 * Copies a checked spec, which its owner may change later. The number of instances is not part of any one of them, and
 * a class's arguments may be live objects.
 */
function snapshot({ args, ...options }: Record<string, unknown>): unknown {
  const given = Object.entries(options).filter(([key, value]) => key !== 'instances' && value !== undefined);
  return [copy(Object.fromEntries(given)), Array.isArray(args) ? [...(args as unknown[])] : []];
}

function copy(value: unknown): unknown {
  if (value instanceof URL) return value.href;
  if (Array.isArray(value)) return value.map(copy);
  if (!isObject(value) || value instanceof RegExp) return value;
  // A stream or a file handle stands for its descriptor.
  if (typeof value.fd === 'number' && Object.getPrototypeOf(value) !== Object.prototype) return value.fd;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item)]));
}
