import { UnresponsiveError } from '../../report/errors.js';
import type { Alarm } from '../../services/clock.js';
import { formatSize, toBytes } from '../../spec/size.js';
import type { Core, Feature } from './feature.js';

// If the run is still there after this long, the one that was to replace it has failed.
const ASK_AGAIN = 30;

/** Has a run replaced once it holds too much memory. */
export const maxMemory: Feature = {
  name: 'maxMemory',
  options: ['maxMemory'],
  read(spec, { readiness }) {
    const max = spec.get('maxMemory', toBytes) ?? Infinity;
    if (max === Infinity) return undefined;
    // To begin a piece of work again would only bring it to the same point.
    const isWork = readiness.by === 'exit' || spec.has('schedule');
    return (run) => {
      let watch: Alarm | undefined;
      const end = (): void => watch?.stop();
      return {
        started: () => void (watch = run.host.commons.memory.watch(run.process.pid, judge(run, max, isWork))),
        stopping: end,
        close: end,
      };
    };
  },
};

function judge({ host, process: { pid } }: Core, max: number, isWork: boolean): (memory: number) => void {
  let askedAt = -Infinity;
  return (memory) => {
    const now = host.commons.clock.now();
    if (memory <= max || now - askedAt < ASK_AGAIN) return;
    askedAt = now;
    if (isWork || host.state === 'starting') {
      const problem = `used ${formatSize(memory)} of memory, more than its maxMemory of ${formatSize(max)}`;
      return host.fail(new UnresponsiveError('maxMemory', problem));
    }
    host.emit('overMemory', { pid, memory, max });
    host.renew();
  };
}
