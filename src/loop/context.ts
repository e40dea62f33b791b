// Carries AsyncLocalStorage contexts from where a watcher is created to its callbacks.
//
// An AsyncResource for each watcher would do, but it doubles a timer's memory, and with it the collector's work. So
// one is made only while some context is in use. Node has no call that tells; it shows in what Node attaches to new
// promises and resources. On a Node where those marks are not recognised, every watcher gets a resource.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';

const TYPE = 'evisor.Watcher';
const NEVER = (): void => {};

type Marked = Record<symbol, unknown>;
type Frames = { current(): unknown };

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
  return context ?? (isInUse() ? blankScope() : undefined);
}

// A new one each time, since enterWith() would leave its store on a shared one.
function blankScope(): AsyncResource | undefined {
  return blank?.runInAsyncScope(() => new AsyncResource(TYPE));
}

// The test runs for each watcher and each call, so it should leave no garbage.
function findTest(): () => boolean {
  const marks = Object.getOwnPropertySymbols(new AsyncResource(TYPE));
  const [id, frame] = ['async_id_symbol', 'context_frame'].map((name) =>
    marks.find((mark) => mark.description === name),
  );
  if (!id) return () => true;
  // Async hooks give each promise an id. While there are none, compiled code does not even make this promise.
  const hooked = (): boolean => (new Promise(NEVER) as unknown as Marked)[id] !== undefined;
  // Stores travel by those hooks before Node 24, and later in frames, unless a flag says otherwise.
  if ('_propagate' in AsyncLocalStorage.prototype) return hooked;
  const frames = frame && findFrames(frame);
  return frames ? () => frames.current() !== undefined || hooked() : () => true;
}

/** The class of Node's frames, which knows the present one. The scope takes the frame that is made here away again. */
function findFrames(mark: symbol): Frames | undefined {
  return new AsyncResource(TYPE).runInAsyncScope(() => {
    new AsyncLocalStorage().enterWith(true);
    const frame = (new AsyncResource(TYPE) as unknown as Marked)[mark];
    const frames = frame?.constructor as Partial<Frames> | undefined;
    return frame && frames?.current?.() === frame ? (frames as Frames) : undefined;
  });
}
