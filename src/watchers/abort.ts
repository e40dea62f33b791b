import { addAbortListener } from 'node:events';

const ties = new WeakMap<AbortSignal, { listeners: Set<() => void>; subscription: Disposable }>();

/**
 * Has `listener` called when the signal aborts, and returns the function that ends that. All the watchers of a signal
 * share one event listener, since Node warns of more than ten, and takes linear time to remove one.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  let tie = ties.get(signal);
  if (!tie) {
    const listeners = new Set<() => void>();
    tie = { listeners, subscription: addAbortListener(signal, () => listeners.forEach((each) => each())) };
    ties.set(signal, tie);
  }
  const { listeners, subscription } = tie;
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    ties.delete(signal);
    subscription[Symbol.dispose]();
  };
}
