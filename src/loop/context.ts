// Carries AsyncLocalStorage contexts from where a watcher is created to its callbacks.
//
// An AsyncResource for each watcher would do, but it doubles a timer's memory, and with it the collector's work. So
// one is made only while some context is in use. Node has no call that tells; it shows in what Node attaches to new
// promises and resources. On a Node where those marks are not recognised, every watcher gets a resource.
import { AsyncResource } from 'node:async_hooks';

const TYPE = 'evisor.Watcher';

type Marked = Record<symbol, unknown>;

let isInUse: () => boolean = () => (isInUse = findTest())();
let blank: AsyncResource | undefined;

/** The present context, or undefined if there is none. */
export function captureContext(): AsyncResource | undefined {
  if (isInUse()) return new AsyncResource(TYPE);
  blank ??= new AsyncResource(TYPE);
  return undefined;
}

/** The scope in which to call back for what `captureContext()` gave, or undefined if the present one will do. */
export function scopeFor(context: AsyncResource | undefined): AsyncResource | undefined {
  // A new one each time, since enterWith() would leave its store on a shared one.
  return context ?? (isInUse() ? blank?.runInAsyncScope(() => new AsyncResource(TYPE)) : undefined);
}

function findTest(): () => boolean {
  const marks = Object.getOwnPropertySymbols(new AsyncResource(TYPE));
  const [id, frame] = ['async_id_symbol', 'context_frame'].map((name) =>
    marks.find((mark) => mark.description === name),
  );
  // Before Node 24, contexts travel by async hooks, which give each promise an id. Later ones travel in frames.
  if (!id || (!frame && Number.parseInt(process.versions.node) >= 24)) return () => true;
  const hooked = (): boolean => (Promise.resolve() as unknown as Marked)[id] !== undefined;
  return frame ? () => hooked() || (new AsyncResource(TYPE, 0) as unknown as Marked)[frame] !== undefined : hooked;
}
