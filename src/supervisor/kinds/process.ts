import { resolve } from 'node:path';
import { checkBoolean, checkChoice, checkInteger, isObject, toPath, toSignalNumber } from '../../loop/index.js';
import { checkSpawnOptions, SPAWN_OPTIONS, type SpawnOptions } from '../../process/index.js';
import { checkCommand } from '../services/command.js';
import { readProcessReadiness } from '../services/readiness.js';
import { readListeners } from '../services/sockets.js';
import type { WorkerKind } from '../spec/plan.js';
import { at, naming, oneOrMany, type Reader } from '../spec/reader.js';
import { WORKER_OPTIONS } from './common.js';
import type { Basics, Core, Part } from './process/feature.js';
import { FEATURES } from './process/features.js';
import { type ProcessPlan, ProcessRun, type SavedRun } from './process-run.js';

const SHUTDOWN_OPTIONS = ['timeout', 'killSignal', 'target', 'message'];
// The options of spawn() that a supervisor keeps for itself, each with the reason.
const RESERVED: Record<string, string> = {
  signal: 'its supervisor stops it; see shutdown.killSignal',
  loop: 'supervisors run on the default loop',
  lines: 'its output comes as lines',
  pidEnv: 'it is kept for LISTEN_PID',
  keepalive: 'a supervisor keeps the process alive while any child runs',
  onError: "trouble comes as the supervisor's events",
};

/** A subprocess. Only a system call that cannot be interrupted can outlast SIGKILL. */
export const processKind: WorkerKind = {
  name: 'process',
  options: [
    'command',
    'instances',
    'exitCodes',
    ...FEATURES.flatMap(({ options }) => options),
    ...WORKER_OPTIONS,
    ...SPAWN_OPTIONS,
  ],
  shutdownOptions: SHUTDOWN_OPTIONS,
  killGrace: 5,
  read(spec, id) {
    const basics = readBasics(spec, id);
    const parts = new Map<string, (run: Core) => Part>();
    for (const feature of FEATURES) {
      const make = feature.read(spec, basics);
      if (make) parts.set(feature.name, make);
    }
    const plan: ProcessPlan = { ...basics, parts };
    const { listen, sharePorts, readiness } = basics;
    return {
      listen,
      sharePorts,
      awaits: readiness.awaits,
      // While two runs overlap, a probe may well be answered by the old one.
      unproven: readiness.by === 'launch' || readiness.by === 'probe',
      launch: (host) => new ProcessRun(plan, host),
      resume: (host, saved) => new ProcessRun(plan, host, saved as SavedRun),
    };
  },
};

/** A path in a spec is taken from the child's `cwd`, if it has one. */
export function resolveFrom({ values: { cwd } }: Reader, path: string): string {
  return resolve(cwd === undefined ? '' : toPath(cwd, 'cwd'), path);
}

function readBasics(spec: Reader, id: string): Basics {
  const command = spec.need('command', checkCommand);
  const options = readSpawnOptions(spec);
  const listen = readListeners(spec, id, (path) => resolveFrom(spec, path));
  const shutdown = spec.within('shutdown', SHUTDOWN_OPTIONS, (shutdown) => ({
    killSignal: shutdown.get('killSignal', toSignalNumber),
    target: shutdown.get('target', (value, name) => checkChoice(value, name, ['group', 'leader'] as const)),
  }));
  return {
    command,
    options,
    listen,
    sharePorts: spec.get('sharePorts', checkBoolean) ?? (spec.has('instances') || listen !== undefined),
    readiness: readProcessReadiness(spec, 3 + (listen?.length ?? 0) + (options.fds?.length ?? 0)),
    exitCodes: spec.get(
      'exitCodes',
      oneOrMany((value, name) => checkInteger(value, name, 0, 255)),
    ) ?? [0],
    killSignal: shutdown?.killSignal,
    target: shutdown?.target ?? 'group',
  };
}

function readSpawnOptions(spec: Reader): SpawnOptions {
  const options: Record<string, unknown> = {};
  const check = (some: object): unknown => naming(spec.owner, () => checkSpawnOptions(some, 'the options'));
  for (const key of SPAWN_OPTIONS) {
    if (!spec.has(key)) continue;
    if (key in RESERVED) spec.refuse(key, `cannot be set, since ${RESERVED[key]}`);
    // Checked as each is added, so that a mistake is located at the option that makes it one.
    spec.need(key, (value) => {
      const variables = key === 'env' && isObject(value) ? Object.entries(value) : [];
      for (const [name, text] of variables) at(name, () => check({ env: { [name]: text } }));
      check(Object.assign(options, { [key]: value }));
    });
  }
  const { env, fds } = options as SpawnOptions;
  return { ...options, env: { ...env }, fds: fds && [...fds] };
}
