import { checkFunction, isThenable, onRejection, wrongType } from '../../loop/index.js';
import type { Run } from '../spec/run.js';
import type { WorkerKind } from '../spec/plan.js';
import type { CustomSpec } from '../spec/types.js';
import { nothing, readReadiness, WORKER_OPTIONS } from './common.js';

/** A user's own implementation of `Run`. */
export const customKind: WorkerKind = {
  name: 'custom',
  options: ['start', ...WORKER_OPTIONS],
  shutdownOptions: ['timeout'],
  killGrace: 1,
  read(spec) {
    const start = spec.need('start', checkFunction) as CustomSpec['start'];
    return {
      ...readReadiness(spec),
      launch(host) {
        const run = checkRun(start(host.source.context));
        // Users will write these as async functions, whatever the type says.
        const heed = (result: unknown): void => onRejection(result, (error) => host.fail(error));
        return {
          ended: Promise.resolve(run.ended),
          stop: () => heed(run.stop()),
          kill: () => heed(run.kill()),
          get pid() {
            return run.pid;
          },
        };
      },
    };
  },
};

function checkRun(value: unknown): Run {
  const run = value as Partial<Run> | undefined;
  if (isThenable(run?.ended) && typeof run.stop === 'function' && typeof run.kill === 'function') return run as Run;
  for (const promise of [value, run?.ended]) onRejection(promise, nothing);
  const hint = isThenable(value) ? ', not a promise of one' : '';
  throw wrongType('what start() returns', `a Run with ended, stop() and kill()${hint}`, value);
}
