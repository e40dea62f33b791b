import type { EventEmitter } from 'node:events';
import { linesOf } from '../output/blocks.js';
import type { SupervisorEvent } from './events.js';
import type { OutputBlock, Publisher } from './publisher.js';
import { complain, report, reportOutput } from './reporter.js';
import { messageOf } from './wording.js';

const LINE = ['event', 'output'];

/** The name under which the library itself listens. That is not someone hearing the event, which is still reported. */
export const TAP = Symbol('tap');

/** Gives each event to an emitter's listeners, or reports it if there are none. */
export class Listeners implements Publisher {
  constructor(private readonly emitter: EventEmitter) {}

  emit(event: SupervisorEvent): void {
    if (event.type === 'output') {
      const { path, stream, line } = event;
      const bytes = Buffer.from(`${line}\n`);
      return void this.output({ path, pid: null, stream, time: Date.now() / 1000, bytes, files: [], echo: [stream] });
    }
    void this.#call([TAP], event, event.type);
    if (!this.#hears('event', 'lifecycle', event.type)) return report(event);
    void this.#call(['event', 'lifecycle', event.type], event, event.type);
  }

  output(block: OutputBlock, eachLine?: (line: string) => void): Promise<unknown> | undefined {
    const { path, stream, bytes } = block;
    if (!eachLine && !this.#hears('event', 'output')) return this.#hand(block);
    const takesBlocks = this.#hears('block');
    const wait = takesBlocks ? this.#hand(block) : undefined;
    for (const line of linesOf(bytes)) {
      // A listener may come or go between two lines.
      if (this.#hears('event', 'output')) void this.#call(LINE, { type: 'output', path, stream, line }, 'output');
      else if (!takesBlocks) reportOutput(block, [line]);
      eachLine?.(line);
    }
    return wait;
  }

  #hand(block: OutputBlock): Promise<unknown> | undefined {
    if (this.#hears('block')) return this.#call(['block'], block, 'block');
    if (block.echo.length > 0) reportOutput(block, linesOf(block.bytes));
    return undefined;
  }

  #hears(...names: string[]): boolean {
    return names.some((name) => this.emitter.listenerCount(name) > 0);
  }

  // Not the emitter's emit(), where one listener's throw would keep the event from the others and unwind into the tree.
  #call(
    names: readonly (string | symbol)[],
    news: SupervisorEvent | OutputBlock,
    type: string,
  ): Promise<unknown> | undefined {
    const { emitter } = this;
    const failed = (error: unknown): void =>
      complain(`${news.path}: a listener for its ${type} event threw: ${messageOf(error)}`, error);
    const listeners = [];
    for (const name of names) listeners.push(...emitter.rawListeners(name));
    let pending: Promise<unknown> | undefined;
    for (const listener of listeners) {
      try {
        const result = listener.call(emitter, news) as Partial<PromiseLike<unknown>> | undefined;
        if (typeof result?.then === 'function') pending = Promise.all([pending, Promise.resolve(result).catch(failed)]);
      } catch (error) {
        failed(error);
      }
    }
    return pending;
  }
}
