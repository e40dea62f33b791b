import type { EventEmitter } from 'node:events';
import { onRejection } from '../../loop/index.js';
import type { SupervisorEvent } from './events.js';
import type { Publisher } from './publisher.js';
import { complain, report } from './reporter.js';
import { messageOf } from './wording.js';

/** Gives each event to an emitter's listeners, or reports it if there are none. */
export class Listeners implements Publisher {
  constructor(private readonly emitter: EventEmitter) {}

  // Not the emitter's emit(), where one listener's throw would keep the event from the others and unwind into the tree.
  emit(event: SupervisorEvent): void {
    const { emitter } = this;
    const listeners = [...emitter.rawListeners('event'), ...emitter.rawListeners(event.type)];
    if (listeners.length === 0) return report(event);
    const failed = (error: unknown): void =>
      complain(`${event.path}: a listener for its ${event.type} event threw: ${messageOf(error)}`, error);
    for (const listener of listeners) {
      try {
        onRejection(listener.call(emitter, event), failed);
      } catch (error) {
        failed(error);
      }
    }
  }
}
