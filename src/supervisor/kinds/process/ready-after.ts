import { formatSeconds } from '../../report/wording.js';
import type { Alarm } from '../../services/clock.js';
import { toFiniteSeconds, toPositiveSeconds } from '../../spec/reader.js';
import { DEFAULT_START_TIMEOUT } from '../common.js';
import type { Core, Feature, Part } from './feature.js';

/** `readyAfter`: a run that has stayed up for so long is ready, whether or not it has shown that. */
export const readyAfter: Feature = {
  name: 'readyAfter',
  options: ['readyAfter'],
  read(spec, { readiness }) {
    const seconds = spec.get('readyAfter', toFiniteSeconds);
    if (seconds === undefined) return undefined;
    if (spec.has('schedule')) spec.refuse('readyAfter', 'cannot be combined with a schedule');
    if (readiness.by === 'exit') spec.refuse('readyAfter', "cannot be combined with ready: 'exit'");
    if (readiness.by === 'probe') spec.refuse('readyAfter', 'cannot be combined with a probe in ready');
    const timeout = spec.get('startTimeout', toPositiveSeconds) ?? DEFAULT_START_TIMEOUT;
    if (seconds >= timeout)
      spec.refuse('readyAfter', `must be less than its startTimeout of ${formatSeconds(timeout)}`);
    const missed = readiness.by === 'uptime' ? undefined : readiness.awaits;
    return (run) => new ReadyAfterPart(run, seconds, missed);
  },
};

class ReadyAfterPart implements Part {
  #alarm: Alarm | undefined;

  /** `missed` is the sign of readiness that should come first, if there is one. */
  constructor(
    private readonly run: Core,
    private readonly seconds: number,
    private readonly missed: string | undefined,
  ) {}

  started(): void {
    const { run, seconds, missed } = this;
    if (run.isReady) return;
    this.#alarm = run.host.commons.clock.after(seconds, () => {
      run.catchUp();
      if (run.isReady) return;
      if (missed) {
        const message = `waited ${formatSeconds(seconds)} for ${missed}, and now counts as ready without it`;
        run.host.emit('warning', { message, error: undefined });
      }
      run.becomeReady();
    });
  }

  ready(): void {
    this.#alarm?.stop();
  }

  stopping(): void {
    this.#alarm?.stop();
  }

  close(): void {
    this.#alarm?.stop();
  }
}
