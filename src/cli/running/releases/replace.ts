import { HandOverError, type Keep, type MetricsServer } from '../../../index.js';
import { Failure, messageOf, Status } from '../../failure.js';
import { pause } from '../probation.js';
import type { ControlServer } from '../server.js';
import type { Service } from '../service.js';
import { runningOf } from './archive.js';
import { programOf } from './keeper.js';
import type { Handed, RuntimeWish } from './origin.js';

/** What a running supervisor consists of. */
export interface Parts {
  readonly service: Service;
  readonly server: ControlServer;
  readonly metrics: MetricsServer | undefined;
  /** The environment as the user gave it. */
  readonly env: NodeJS.ProcessEnv;
  /** Resolves once the `up` that started it has had its answer. */
  readonly launched: Promise<void> | undefined;
}

// For the requests under way.
const PATIENCE = 60;
const BETWEEN_LOOKS = 0.01;

/** Becomes another Node and evisor, which goes on from origin.ts. It returns only by throwing, with the tree as it was. */
export async function replaceRuntime(parts: Parts, { installation, restart, trial }: RuntimeWish): Promise<never> {
  const { service, server, metrics, env } = parts;
  const { app, keeper, log } = service;
  const data = (keep: Keep): Handed => ({
    ...keeper.save(app.releases()),
    running: runningOf(app.releases()).number,
    trial,
    restart,
    service: service.save(),
    server: server.save(keep),
    history: log.history.save(),
    metrics: metrics?.save(keep),
  });
  try {
    // The new release stays on trial until the files have been applied.
    return await app.handOver({
      ...programOf(installation),
      env,
      restart,
      trial: true,
      before: () => drain(parts),
      data,
    });
  } catch (error) {
    server.hold(false);
    metrics?.resume();
    service.checkNotStopping();
    const refusal = error instanceof HandOverError ? (error.detail as Failure | undefined) : undefined;
    const problem = refusal?.problem ?? messageOf(error);
    const outcome = `${problem.includes('\n') ? '\n' : '. '}Nothing has changed`;
    throw new Failure(refusal?.status ?? Status.failed, `${problem.replace(/\.$/, '')}${outcome}`, refusal?.place);
  }
}

async function drain({ server, metrics, launched }: Parts): Promise<void> {
  await launched;
  for (const deadline = process.uptime() + PATIENCE; server.busyWith.length > 0; await pause(BETWEEN_LOOKS)) {
    if (process.uptime() > deadline) {
      throw new Error(`the runtime cannot be replaced while "evisor ${server.busyWith[0]}" is still under way`);
    }
  }
  server.hold(true);
  await metrics?.pause();
}
