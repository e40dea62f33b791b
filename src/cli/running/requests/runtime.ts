// `upgrade --runtime` is served in two halves, by two programs, on one connection.
import { isAbsolute } from 'node:path';
import { SupervisorError } from '../../../index.js';
import { Failure, messageOf, Status, toFailure } from '../../failure.js';
import { isWithin } from '../../tree.js';
import { type Edition, readEdition } from '../drift.js';
import { unknownRequest } from '../exchange.js';
import { type Handler, textIn } from '../handler.js';
import { nameOf, runningOf } from '../releases/archive.js';
import type { Beginning, Origin } from '../releases/origin.js';
import type { Service } from '../service.js';
import { closingNotes, type Upgraded, witnessed } from './upgrade.js';

export const runtime: Handler = (service, request, exchange) => {
  const installation = { node: textIn(request, 'node'), script: textIn(request, 'script') };
  if (!Object.values(installation).every((path) => isAbsolute(path))) throw unknownRequest();
  exchange.sequel = () => request;
  return service.inTurn(`replace the runtime with ${installation.node} and ${installation.script}`, () => {
    service.checkNotStopping();
    exchange.sequel = () => ({ action: 'handedOver' });
    return service.replaceRuntime({ installation, restart: request.restart === true, trial: request.trial === true });
  });
};

export const handedOver: Handler = ({ landing }) => landing ?? Promise.reject(unknownRequest());

/** Applies the files after a hand-over, whether or not the client that asked for it is still there. */
export function land(
  service: Service,
  { from, restarted, data }: NonNullable<Origin['inherited']>,
  { edition, isFresh }: Beginning,
): Promise<Upgraded> {
  const news = `the supervisor now runs on ${nameOf(runningOf(service.app.releases()))}`;
  service.say('handOver', 'info', `${news}, in place of ${nameOf(from)}`);
  const notes = [news];
  if (restarted.length > 0) {
    notes.push(`stopped and started again${data.restart ? '' : ', as they run inside it'}: ${restarted.join(', ')}`);
  }
  // Reading the files and comparing the specs each take as long as the take-over did, and the children have waited.
  const read = async (): Promise<Edition> => {
    await attendToChildren();
    const next = isFresh ? edition : await readEdition(service.project);
    await attendToChildren();
    return next;
  };
  const upgrade = async (): Promise<Upgraded> => {
    const options = { trial: true, sameRelease: true };
    const summary = await service.apply(read, options);
    const cause = service.bootFailure;
    const isMended = (path: string): boolean =>
      [...summary.replaced, ...summary.removed].some((each) => isWithin(path, each));
    if (cause instanceof SupervisorError && !isMended(cause.path)) {
      throw Object.assign(new Failure(Status.failed, messageOf(cause)), { cause });
    }
    if (!data.trial) service.commit();
    return { summary, warnings: service.version.warnings, notes: [...notes, ...closingNotes(service)] };
  };
  const landing = witnessed(service, () => service.inTurn('upgrade', upgrade)).catch((error: unknown) => {
    const { status, problem, place } = toFailure(error);
    throw new Failure(status, [problem, ...notes, ...closingNotes(service)].join('\n'), place);
  });
  // It is in the log.
  landing.catch(() => {});
  return landing;
}

/** The first turn may be past its poll already, and what the second reads may be written only in the third. */
async function attendToChildren(): Promise<void> {
  for (let turn = 0; turn < 3; turn++) await new Promise((resolve) => setImmediate(resolve));
}
