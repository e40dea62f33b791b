import { systemError } from '../loop/errors.js';
import { defaultEngine } from '../loop/loop.js';
import { ANYTHING, In, inotifies } from './inotify.js';

export { attributesOf, isLocal } from './path-tracker.js';

// Not CLOSE_WRITE, which a program causes by merely opening a file with the right to write.
const EVENTS = In.CREATE | In.DELETE | In.MOVED_FROM | In.MOVED_TO | In.MODIFY | In.ATTRIB;

export interface FolderTrack {
  /** Two tracks of one path have the same id if, and only if, it has named the same folder all along. */
  readonly id: number;
  stop(): void;
}

/**
 * Tells which entries of a folder may have changed, or gives null if any may have. It follows the folder that the path
 * names now, and keeps nothing alive. `onHint` must not throw.
 */
export function trackFolder(path: string, onHint: (names: Set<string> | null) => void): FolderTrack {
  let id = 0;
  const stop = inotifies.use(defaultEngine, (inotify) => {
    let ended = false;
    // The dot has a link followed.
    const subscription = inotify.add(Buffer.from(`${path}/.`), ANYTHING, EVENTS, (notices) => {
      const names = new Set(notices.map(({ name }) => name));
      if (!ended) onHint(names.has('') ? null : names);
    });
    if (typeof subscription === 'number') throw systemError(subscription, 'inotify_add_watch', `cannot watch ${path}`);
    id = subscription.watch;
    return () => {
      ended = true;
      inotify.remove(subscription);
    };
  });
  return { id, stop };
}
