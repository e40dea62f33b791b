import { checkList, safely, signalName, toSignalNumber } from '../../../loop/index.js';
import { signal, SignalWatcher } from '../../../watchers/index.js';
import type { Feature } from './feature.js';

/** Passes signals that this process gets on to the child itself. */
export const forwardSignals: Feature = {
  name: 'forwardSignals',
  options: ['forwardSignals'],
  read(spec) {
    const signums = new Set(spec.get('forwardSignals', (value, name) => checkList(value, name, toSignalNumber)));
    for (const signum of signums) {
      // The watcher knows which cannot be caught.
      if (!safely(() => new SignalWatcher(signum, null))) {
        spec.refuse('forwardSignals', `cannot have ${signalName(signum)}, which a supervisor cannot catch`);
      }
    }
    if (signums.size === 0) return undefined;
    return (run) => {
      let watchers: SignalWatcher[] = [];
      // Until it is ready it may have no handler, and most signals would then end it.
      const pass = ({ signum }: SignalWatcher): void => {
        if (run.isReady) run.process.kill(signum, { target: 'leader' });
      };
      return {
        started() {
          run.host.commons.signals.hold(run.host.path, signums);
          watchers = Array.from(signums, (signum) => signal(signum, pass, { keepalive: false }));
        },
        close: () => watchers.forEach((watcher) => watcher.stop()),
      };
    };
  },
};
