import { resolve } from 'node:path';
import { stat } from '../../../watchers/index.js';
import type { Alarm } from '../clock.js';
import type { Commons } from '../commons.js';
import type { WatchPlan } from './plan.js';

/** Calls back once the plan's files have changed and then been left alone for a moment. */
export function watchFiles(
  plan: WatchPlan,
  commons: Commons,
  onChange: (file: string) => void,
  _onWarning: (message: string, error: unknown) => void,
): Alarm {
  let quiet: Alarm | undefined;
  const changed = ({ path }: { path: string }): void => {
    quiet?.stop();
    quiet = commons.clock.after(plan.delay, () => onChange(path));
  };
  const watchers = plan.paths.map((file) => stat(resolve(plan.base, file), 0, changed, { follow: true }));
  return {
    stop() {
      quiet?.stop();
      for (const watcher of watchers) watcher.stop();
    },
  };
}
