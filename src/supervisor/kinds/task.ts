import { checkFunction } from '../../loop/index.js';
import type { WorkerKind } from '../spec/plan.js';
import type { TaskSpec } from '../spec/types.js';
import { nothing, readReadiness, WORKER_OPTIONS } from './common.js';

/** A function. Nothing can force it, so it is abandoned unless it heeds its signal within a turn of the loop. */
export const taskKind: WorkerKind = {
  name: 'task',
  options: ['run', ...WORKER_OPTIONS],
  shutdownOptions: ['timeout'],
  killGrace: 0,
  read(spec) {
    const run = spec.need('run', checkFunction) as TaskSpec['run'];
    const { awaits, unproven } = readReadiness(spec);
    return {
      awaits,
      unproven,
      launch: ({ source }) => ({
        ended: Promise.resolve(run(source.context)) as Promise<void>,
        stop: nothing,
        kill: nothing,
      }),
    };
  },
};
