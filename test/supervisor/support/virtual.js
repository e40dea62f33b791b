import { Tree } from '../../../out/supervisor/runtime/tree.js';
import { turn } from './helpers.js';

/** A clock on which time passes only in `advance()`. */
export class VirtualClock {
  time = 0;
  alarms = new Set();

  /** `pause` lets what an alarm has set off come to rest. */
  constructor(pause = turn) {
    this.pause = pause;
  }

  now() {
    return this.time;
  }

  after(seconds, callback) {
    const alarm = { at: this.time + seconds, callback, stop: () => this.alarms.delete(alarm) };
    this.alarms.add(alarm);
    return alarm;
  }

  async advance(seconds) {
    const end = this.time + seconds;
    for (;;) {
      await this.pause();
      const [first] = [...this.alarms].sort((a, b) => a.at - b.at);
      if (!first || first.at > end) break;
      this.time = first.at;
      first.stop();
      first.callback();
    }
    this.time = end;
  }
}

/** A tree in virtual time. Its events are kept, each with its `time`. */
export function virtualTree(spec, listener = () => {}) {
  const clock = new VirtualClock();
  const events = [];
  const emit = (event) => {
    events.push({ ...event, time: clock.time });
    listener(event);
  };
  return { clock, events, tree: new Tree(spec, clock, { emit }, () => {}) };
}
