import { SupervisorError, type UpgradeSummary } from '../../../index.js';
import type { Handler } from '../handler.js';
import { Witness } from '../witness.js';

export interface Upgraded {
  readonly summary: UpgradeSummary;
  /** What was found in the files. */
  readonly warnings: readonly string[];
}

export const upgrade: Handler<Upgraded> = async (service) => {
  const witness = new Witness(service, '');
  try {
    return { summary: await service.upgrade(), warnings: service.version.warnings };
  } catch (error) {
    const { cause } = error as Error;
    throw cause instanceof SupervisorError ? witness.explain(error, cause.path) : error;
  } finally {
    witness.close();
  }
};

/** A request of its own: an older supervisor would ignore a field of `upgrade`, and go ahead. */
export const dryRun: Handler<Upgraded> = (service) =>
  service.whenRead(async () => {
    service.checkNotStopping();
    const { spec, warnings } = await service.project.read();
    return { summary: await service.app.upgrade(spec, { dryRun: true }), warnings };
  });
