import { addon } from '../loop/addon.js';
import { EMBED, ERROR, READ } from '../loop/constants.js';
import type { Embedding, Engine } from '../loop/engine.js';
import { Hook } from '../loop/hook.js';
import { engineOf, loopOf, type Loop } from '../loop/loop.js';
import type { Callback, WatcherOptions } from './options.js';
import { Watcher, type Hold } from './watcher.js';

/** Creates an {@link EmbedWatcher} and starts it. */
export function embed<Data = unknown>(
  inner: Loop,
  callback?: Callback<EmbedWatcher<Data>> | null,
  options?: WatcherOptions<Data>,
): EmbedWatcher<Data> {
  return new EmbedWatcher(inner, callback, options).start();
}

/**
 * Serves a private loop from this one. Without a callback, it sweeps the inner loop whenever that has work. With
 * one, or with null and `for await`, sweeping is up to the user. Closing the inner loop stops the watcher.
 */
export class EmbedWatcher<Data = unknown> extends Watcher<Data> {
  #inner: Engine;

  constructor(inner: Loop, callback: Callback<EmbedWatcher<Data>> | null = sweepInner, options?: WatcherOptions<Data>) {
    super(callback, options);
    this.#inner = checkInner(inner);
  }

  /** The embedded loop. */
  get inner(): Loop {
    return loopOf(this.#inner);
  }

  /** Changes the embedded loop, and restarts an active watcher. */
  set(inner: Loop): this {
    const before = this.#inner;
    this.#inner = checkInner(inner);
    this._restart(() => (this.#inner = before));
    return this;
  }

  /** Runs one iteration of the inner loop, without waiting. */
  sweep(): void {
    this.#inner.run('nowait');
  }

  /** @internal */
  protected _attach(): Hold {
    const outer = this._engine;
    const inner = this.#inner;
    inner.open();
    if (isWithin(outer, inner)) throw new RangeError("inner must not be the watcher's own loop, or one that embeds it");

    let hook: Hook | undefined;
    let rebuilds = -1;
    const onReady = (revents: number): void => {
      // The kernel lets epoll descriptors nest only a few deep.
      if (revents & ERROR) outer.deactivate(this);
      outer.feed(this, revents & ERROR ? ERROR : EMBED);
    };
    const embedding: Embedding = {
      outer,
      settle: () => {
        if (inner.settle()) outer.feed(this, EMBED);
        if (rebuilds === addon.rebuilds(inner.id)) return;
        rebuilds = addon.rebuilds(inner.id);
        hook?.stop();
        hook = Hook.io(outer, addon.epollFd(inner.id), READ, onReady);
      },
    };
    const halt = (): void => this._halt();
    inner.closeHandlers.add(halt);
    inner.embedIn(embedding);
    return () => {
      hook?.stop();
      inner.closeHandlers.delete(halt);
      inner.unembed(embedding);
    };
  }
}

function sweepInner(watcher: { sweep(): void }, revents: number): void {
  if (revents & ERROR) throw new RangeError('the loops are embedded in each other more deeply than the kernel allows');
  watcher.sweep();
}

function checkInner(loop: Loop): Engine {
  const inner = engineOf(loop, 'inner');
  if (inner.driven) throw new RangeError('inner must be a private loop, but is the default loop, which Node drives');
  if (inner.backend === 'epoll') return inner;
  throw new RangeError(`inner must be a loop with the 'epoll' backend, but has '${inner.backend}'`);
}

function isWithin(engine: Engine, inner: Engine): boolean {
  return engine === inner || engine.embeddings.some(({ outer }) => isWithin(outer, inner));
}
