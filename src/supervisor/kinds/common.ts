import { checkChoice } from '../../loop/index.js';
import type { Launcher } from '../spec/plan.js';
import type { Reader } from '../spec/reader.js';

/** The options of every kind but a supervisor. */
export const WORKER_OPTIONS = ['ready', 'settle', 'schedule'];

/** A static member of `Supervisor`, in any copy of this library. */
export const IS_SUPERVISOR = Symbol.for('evisor.Supervisor');

/** In seconds, for all but steps and supervisors. */
export const DEFAULT_START_TIMEOUT = 60;

/** Reads `ready` for a kind whose code is given a context. */
export function readReadiness(spec: Reader): Pick<Launcher, 'awaits' | 'unproven'> {
  const ready = spec.get('ready', (value, name) => checkChoice(value, name, ['notify', 'exit']));
  return { awaits: ready === 'notify' ? 'it to call ctx.ready()' : undefined, unproven: ready === undefined };
}

/** The `stop` or `kill` of a run that its context's signal alone can reach. */
export function nothing(): void {}
