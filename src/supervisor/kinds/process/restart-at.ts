import { periodic, type PeriodicWatcher } from '../../../watchers/index.js';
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

class RestartAtPart implements Part {
  #timetable: PeriodicWatcher | undefined;

  constructor(
    private readonly run: Core,
    private readonly schedule: Schedule,
  ) {}

  ready(): void {
    const { run, schedule } = this;
    this.#timetable = periodic(schedule, () => {
      run.host.emit('restartDue', { cron: schedule.cron });
      run.host.renew();
    });
  }

  stopping(): void {
    this.close();
  }

  close(): void {
    this.#timetable?.stop();
  }
}
