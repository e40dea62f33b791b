import { SupervisorError, type UpgradeSummary } from '../../../index.js';
import type { Handler } from '../handler.js';
import { permanentOf, runningOf } from '../releases/archive.js';
import type { Service } from '../service.js';
import { Witness } from '../witness.js';

export interface Upgraded {
  readonly summary: UpgradeSummary;
  /** What was found in the files. */
  readonly warnings: readonly string[];
  /** What else the user should know, a line for each. */
  readonly notes?: readonly string[];
}

// A hand-over waits for the changes before it, so one of these that it finds under way has not begun.
export function upgrade(trial: boolean): Handler<Upgraded> {
  return async (service, request, exchange) => {
    exchange.sequel = () => request;
    const summary = await witnessed(service, () => service.upgrade({ trial }));
    return { summary, warnings: service.version.warnings, notes: closingNotes(service) };
  };
}

/** A request of its own: an older supervisor would ignore a field of `upgrade`, and go ahead. */
export const dryRun: Handler<Upgraded> = (service, request, exchange) => {
  exchange.sequel = () => request;
  return service.whenRead(async () => {
    service.checkNotStopping();
    const { spec, warnings } = await service.project.read();
    return { summary: await service.app.upgrade(spec, { dryRun: true }), warnings };
  });
};

/** A failure of `change` comes with the last lines of the child that caused it. */
export async function witnessed<Result>(service: Service, change: () => Promise<Result>): Promise<Result> {
  const witness = new Witness(service, '');
  try {
    return await change();
  } catch (error) {
    const { cause } = error as Error;
    throw cause instanceof SupervisorError ? witness.explain(error, cause.path) : error;
  } finally {
    witness.close();
  }
}

export function closingNotes(service: Service): string[] {
  return [...service.origins.notes(), ...service.keeper.notes(), ...trialNotes(service)];
}

function trialNotes({ app, keeper }: Service): string[] {
  const releases = app.releases();
  const { number, status } = runningOf(releases);
  if (status !== 'current') return [];
  const fate = keeper.heart
    ? `If the supervisor dies first, the heart brings back release ${permanentOf(releases).number}`
    : 'This tree has no heart to bring the permanent one back';
  return [`release ${number} is on trial until "evisor commit". ${fate}`];
}
