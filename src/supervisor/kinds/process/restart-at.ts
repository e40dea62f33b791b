import { safely } from '../../../loop/index.js';
import { periodic, PeriodicWatcher } from '../../../watchers/index.js';
import { readCron } from '../../spec/cron.js';
import type { Schedule } from '../../spec/types.js';
import type { Core, Feature, Part } from './feature.js';

/** `restartAt`: the run is replaced at the times of a cron pattern. */
export const restartAt: Feature = {
  name: 'restartAt',
  options: ['restartAt'],
  read(spec, { readiness }) {
    const schedule = spec.within('restartAt', ['cron', 'timezone'], readCron);
    if (!schedule) return undefined;
    if (spec.has('schedule') || readiness.by === 'exit') spec.refuse('restartAt', 'is not for a job or a step');
    return (run) => new RestartAtPart(run, schedule);
  },
};

interface Saved {
  /** The next time, in epoch seconds. */
  readonly at: number;
}

class RestartAtPart implements Part {
  #timetable: PeriodicWatcher | undefined;
  /** The time that the last program of this process was waiting for. It is started only if it was missed. */
  #inherited: PeriodicWatcher | undefined;

  constructor(
    private readonly run: Core,
    private readonly schedule: Schedule,
  ) {}

  save(): Saved | undefined {
    const next = [this.#inherited, this.#timetable].find((each) => each?.active && Number.isFinite(each.at));
    return next && { at: next.at };
  }

  resume({ at }: Saved): void {
    this.#inherited = new PeriodicWatcher({ at }, () => this.#due());
  }

  ready(): void {
    // It throws if the pattern's last time has passed since the spec was checked.
    this.#timetable = safely(() => periodic(this.schedule, () => this.#due()));
    // A time that came between the two programs is not on the new timetable.
    const inherited = this.#inherited;
    if (inherited && inherited.at <= Date.now() / 1000 && inherited.at !== this.#timetable?.at) inherited.start();
  }

  stopping(): void {
    this.close();
  }

  close(): void {
    this.#timetable?.stop();
    this.#inherited?.stop();
  }

  #due(): void {
    this.run.host.emit('restartDue', { cron: this.schedule.cron });
    this.run.host.renew();
  }
}
