import { systemError } from '../loop/errors.js';
import { defaultEngine } from '../loop/loop.js';
import { ANYTHING, In, inotifies } from './inotify.js';

export { attributesOf, isLocal } from './path-tracker.js';

// Not CLOSE_WRITE, which a program causes by merely opening a file with the right to write.
const EVENTS = In.CREATE | In.DELETE | In.MOVED_FROM | In.MOVED_TO | In.MODIFY | In.ATTRIB;

/**
 * Tells which entries of a folder may have changed, or gives null if any may have. It follows the folder that the path
 * names now, and keeps nothing alive. `onHint` must not throw. Returns the function that ends it.
 */
export function trackFolder(path: string, onHint: (names: Set<string> | null) => void): () => void {
  return inotifies.use(defaultEngine, (inotify) => {
    let ended = false;
    // The dot has a link followed.
    const subscription = inotify.add(Buffer.from(`${path}/.`), ANYTHING, EVENTS, (notices) => {
      const names = new Set(notices.map(({ name }) => name));
      if (!ended) onHint(names.has('') ? null : names);
    });
    if (typeof subscription === 'number') throw systemError(subscription, 'inotify_add_watch', `cannot watch ${path}`);
    return () => {
      ended = true;
      inotify.remove(subscription);
    };
  });
}
