import type { Release } from '../../../index.js';
import { Failure, Status } from '../../failure.js';
import { unknownRequest } from '../exchange.js';
import type { Handler } from '../handler.js';
import { lostTrialOf, nameOf, runningOf } from '../releases/archive.js';
import { type Upgraded, witnessed } from './upgrade.js';

export interface Committed {
  readonly number: number;
  readonly wasOnTrial: boolean;
}

export const releases: Handler<{ releases: Release[] }> = ({ app }) => ({ releases: app.releases() });

export const commit: Handler<Committed> = (service, request, exchange) => {
  exchange.sequel = () => request;
  return service.inTurn('commit', () => {
    service.checkNotStopping();
    const all = service.app.releases();
    const { number, status } = runningOf(all);
    const lost = lostTrialOf(all);
    if (lost) {
      const problem = `release ${lost.number} is no longer on trial: the supervisor died, and the heart brought back release ${number}`;
      throw new Failure(Status.failed, `${problem}. See "evisor logs"`);
    }
    service.commit();
    return { number, wasOnTrial: status === 'current' };
  });
};

export const rollback: Handler<Upgraded> = (service, request, exchange) => {
  if (request.number !== undefined && typeof request.number !== 'number') throw unknownRequest();
  exchange.sequel = () => request;
  return service.inTurn('roll back', async () => {
    const { app, keeper } = service;
    const number = (request.number as number | undefined) ?? keeper.archive.previous(app.releases());
    const then = app.releases().find((release) => release.number === number);
    if (!then) throw new Failure(Status.misuse, `there is no release ${number}. See "evisor releases"`);
    const edition = keeper.archive.edition(number);
    if (!edition) {
      const why = 'it is too old, or had functions in it and the supervisor has since been replaced';
      throw new Failure(Status.failed, `the spec of release ${number} is no longer kept: ${why}`);
    }
    service.project.enter();
    const summary = await witnessed(service, () => service.apply(() => edition));
    const now = runningOf(app.releases());
    const notes = [`the tree runs the spec of release ${number} again, as release ${now.number}`];
    if (now.node !== then.node || now.evisor !== then.evisor) {
      notes.push(`it is still on ${nameOf(now)}. To change that, use "evisor upgrade --runtime"`);
    }
    return { summary, warnings: [], notes };
  });
};
