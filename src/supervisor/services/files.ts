import { stat } from '../../watchers/index.js';
import type { Alarm, Clock } from './clock.js';

// Editors and builds write a file in several steps, and several files at a time.
const QUIET_TIME = 0.1;

/** Calls back once `files` have changed and then been left alone for a moment. */
export function watchFiles(files: readonly string[], clock: Clock, onChange: (file: string) => void): Alarm {
  let quiet: Alarm | undefined;
  const changed = ({ path }: { path: string }): void => {
    quiet?.stop();
    quiet = clock.after(QUIET_TIME, () => onChange(path));
  };
  const watchers = files.map((file) => stat(file, 0, changed, { follow: true }));
  return {
    stop() {
      quiet?.stop();
      for (const watcher of watchers) watcher.stop();
    },
  };
}
