import { checkArray, checkBoolean, checkInteger, outOfRange, toSeconds, wrongType } from '../../loop/index.js';
import { customKind } from '../kinds/custom.js';
import { objectKind } from '../kinds/object.js';
import { processKind } from '../kinds/process.js';
import { SUPERVISOR_LAUNCHER, supervisorKind } from '../kinds/supervisor.js';
import { taskKind } from '../kinds/task.js';
import { threadKind } from '../kinds/thread.js';
import { type AutoShutdown, joinPath, type Rules } from '../machine/rules.js';
import { readWatch } from '../services/watch/plan.js';
import { snapshot } from './copy.js';
import { readCron } from './cron.js';
import type { Kind, Plan, WorkerKind } from './plan.js';
import { DEFAULT_INTENSITY, readPolicy, readSupervisorRules } from './policy.js';
import { at, locate, Reader, toFiniteSeconds, toPositiveSeconds } from './reader.js';
import type { Schedule } from './types.js';

const MAX_DEPTH = 32;
const MAX_INSTANCES = 10_000;
const MAX_INSTANCES_IN_ALL = 100_000;
const CHILD_OPTIONS = [
  'id',
  'restart',
  'optional',
  'autostart',
  'delay',
  'limit',
  'shutdown',
  'startTimeout',
  'significant',
  'watch',
];
const NO_CHILDREN: readonly Plan[] = [];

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
  /** In a pool only: the id of a child that has none, and the number of the template. */
  readonly pool?: { readonly id: string; readonly template: number };
}

/** Counts the instances of one spec. */
interface Census {
  instances: number;
}

/** Checks a whole tree. An error has the `location` of the mistake. */
export function checkRootSpec(value: unknown): Plan {
  return locating(() => {
    const spec = new Reader(value, "the supervisor's spec");
    // The type lets the option that tells another kind be there, as undefined.
    spec.allow(['id', ...supervisorKind.options], Object.keys(KINDS));
    return readPlan(
      spec,
      supervisorKind,
      spec.get('id', checkId) ?? 'root',
      '',
      { path: '', autoShutdown: 'never' },
      { instances: 0 },
    );
  });
}

/** Checks a child that is added later, with all that is below it. */
export function checkChildSpec(value: unknown, place: Place): Plan {
  return locating(() => readChild(value, place, 'the new child', { instances: 0 }));
}

function locating<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw locate(error);
  }
}

function readChildren(values: readonly unknown[], place: Place, census: Census): Plan[] {
  const ids = new Set<string>();
  return Array.from(values, (value, index) =>
    at(index, () => {
      const plan = readChild(value, place, `children[${index}]${place.path && ` of "${place.path}"`}`, census);
      if (ids.has(plan.rules.id)) {
        at('id', () => {
          throw new TypeError(`two children have the id "${joinPath(place.path, plan.rules.id)}"`);
        });
      }
      ids.add(plan.rules.id);
      return plan;
    }),
  );
}

function readChild(value: unknown, place: Place, nameWithoutId: string, census: Census): Plan {
  const nameless = new Reader(value, nameWithoutId);
  const id = nameless.get('id', checkId) ?? place.pool?.id ?? nameless.need('id', checkId);
  const path = joinPath(place.path, id);
  if (path.split('/').length > MAX_DEPTH) {
    throw new RangeError(`child "${id}" is more than ${MAX_DEPTH} levels deep. Does a spec contain itself?`);
  }

  const spec = new Reader(value, `child "${path}"`);
  const plan = readPlan(spec, readKind(spec), id, path, place, census);
  const count = spec.get('instances', checkInstances);
  if (count === undefined) return plan;
  if ((census.instances += count) > MAX_INSTANCES_IN_ALL) {
    at('instances', () => {
      throw new RangeError(`${spec.nameOf('instances')} takes the spec over its limit of 100,000 instances in all`);
    });
  }
  return multiply(plan, count);
}

function readPlan(spec: Reader, kind: Kind, id: string, path: string, place: Place, census: Census): Plan {
  const policy = readPolicy(spec, place.autoShutdown);
  const isTree = kind === supervisorKind;
  const shutdownTimeout =
    spec.within('shutdown', kind.shutdownOptions, (shutdown) => shutdown.get('timeout', toSeconds)) ??
    (isTree ? Infinity : 5);
  const startTimeout = spec.get('startTimeout', toPositiveSeconds) ?? (isTree || policy.step ? Infinity : 60);
  const schedule = readSchedule(spec);
  const supervisor = isTree ? readSupervisorRules(spec) : null;
  const launcher = isTree ? SUPERVISOR_LAUNCHER : (kind as WorkerKind).read(spec, id);
  const children = spec.get('children', (value, name) =>
    readChildren(checkArray(value, name), { path, autoShutdown: supervisor!.autoShutdown }, census),
  );
  const rules: Rules = {
    id,
    restart: policy.restart,
    step: policy.step,
    job: schedule ? (schedule.atStart ? 'alsoAtStart' : 'scheduled') : null,
    significant: policy.significant,
    optional: policy.optional,
    autostart: policy.autostart,
    backoff: policy.backoff,
    limit: policy.limit,
    startTimeout,
    // A process may say that it is ready before its workers have shown that they can run.
    settle: spec.get('settle', toFiniteSeconds) ?? (kind === processKind || launcher.unproven ? 1 : 0),
    shutdownTimeout,
    killGrace: kind.killGrace,
    madeBy: place.pool?.template ?? 0,
    supervisor,
  };
  return {
    rules,
    kind,
    launcher,
    watch: readWatch(spec),
    schedule,
    children: children ?? NO_CHILDREN,
    template: spec.values.template as Plan['template'],
    // What a template makes is its own, and is never compared.
    given: place.pool && !isTree ? spec.values : snapshot(spec.values),
  };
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
  return spec.within('schedule', ['cron', 'timezone', 'atStart'], (schedule) => ({
    ...readCron(schedule),
    atStart: schedule.get('atStart', checkBoolean),
  }));
}

/** Turns a process into a supervisor of its copies, which ends when they all have. */
function multiply(plan: Plan, count: number): Plan {
  const { rules } = plan;
  const significant = rules.restart !== 'permanent';
  // A group that is a step must end, so it is retried as a whole.
  const optional = rules.optional && !rules.step;
  const children = Array.from({ length: count }, (_, index) => ({
    ...plan,
    instance: index + 1,
    rules: { ...rules, id: String(index + 1), significant, optional, autostart: true, madeBy: 0 },
    watch: significant ? undefined : plan.watch,
  }));
  return {
    rules: {
      ...rules,
      job: null,
      limit: rules.optional && rules.step ? rules.limit : null,
      startTimeout: Infinity,
      settle: 0,
      shutdownTimeout: Infinity,
      killGrace: supervisorKind.killGrace,
      supervisor: {
        sort: 'instances',
        strategy: 'one_for_one',
        intensity: { ...DEFAULT_INTENSITY, max: DEFAULT_INTENSITY.max * count },
        autoShutdown: significant ? 'all_significant' : 'never',
        parallelStart: true,
        parallelStop: true,
        maxChildren: Infinity,
        template: 0,
      },
    },
    kind: supervisorKind,
    launcher: SUPERVISOR_LAUNCHER,
    // A supervisor that has ended watches nothing below it.
    watch: significant ? plan.watch : undefined,
    children,
    given: plan.given,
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
