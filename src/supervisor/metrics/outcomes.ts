import type { SupervisorEvent } from '../report/events.js';
import type { Supervisor } from '../supervisor.js';

/** How the runs of one job or step, and the reloads of one child, have gone. */
export interface Tally {
  readonly runs: { success: number; failure: number; skipped: number };
  readonly reloads: { success: number; failure: number };
  /** In epoch seconds. */
  lastSuccess: number | undefined;
}

/** Counts what a status does not tell. */
export class Outcomes {
  readonly #tallies: Map<string, Tally>;
  #sweepAt = 1000;

  constructor(
    private readonly app: Supervisor,
    saved?: unknown,
  ) {
    this.#tallies = new Map(saved as [string, Tally][] | undefined);
  }

  save(): unknown {
    return [...this.#tallies];
  }

  /** Whether the child runs to an end, as a job or a step does. */
  isWork(path: string): boolean {
    const spec = this.app.child(path)?.spec;
    return (
      spec !== undefined &&
      (('schedule' in spec && spec.schedule !== undefined) || ('ready' in spec && spec.ready === 'exit'))
    );
  }

  of(path: string): Tally {
    const tallies = this.#tallies;
    if (tallies.has(path)) return tallies.get(path)!;
    // A pool goes through names without end.
    if (tallies.size >= this.#sweepAt) {
      for (const known of tallies.keys()) if (!this.app.child(known)) tallies.delete(known);
      this.#sweepAt = 1000 + 2 * tallies.size;
    }
    const tally = {
      runs: { success: 0, failure: 0, skipped: 0 },
      reloads: { success: 0, failure: 0 },
      lastSuccess: undefined,
    };
    return tallies.set(path, tally).get(path)!;
  }

  readonly count = (event: SupervisorEvent): void => {
    const { path } = event;
    if (event.type === 'reload') this.of(path).reloads[event.ok ? 'success' : 'failure']++;
    else if (event.type === 'skipped') this.of(path).runs.skipped++;
    else if (event.type !== 'exit' || !this.isWork(path)) return;
    // A run that was stopped has not done its work.
    else if (event.failed || event.expected) this.of(path).runs.failure++;
    else {
      this.of(path).runs.success++;
      this.of(path).lastSuccess = Date.now() / 1000;
    }
  };
}
