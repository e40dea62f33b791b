// Reloads of several children, in order. As in an upgrade, none waits for the one before to settle.
import type { SupervisorEvent } from '../../index.js';
import { messageOf } from '../failure.js';
import { isProcess, isService, leavesOf, specsAlong } from '../tree.js';
import type { Service } from './service.js';

/** Begins none after a failure, and sees out those under way. It throws the first failure, and tells of any others. */
export async function reloadEach(
  service: Service,
  paths: Iterable<string>,
  onDone: (path: string) => void,
  onFailure: (message: string) => void,
): Promise<void> {
  const areIndependent = (service.version.spec.strategy ?? 'one_for_one') === 'one_for_one';
  const errors: unknown[] = [];
  const reloads: Promise<unknown>[] = [];
  for (const path of paths) {
    const reload = (): Promise<unknown> => {
      const over = service.app.reloadChild(path).then(
        () => onDone(path),
        (error: unknown) => errors.push(error),
      );
      reloads.push(over);
      return over;
    };
    await (areIndependent ? untilReady(service, path, reload) : reload());
    if (errors.length > 0) break;
  }
  await Promise.all(reloads);
  for (const error of errors.slice(1)) onFailure(messageOf(error));
  if (errors.length > 0) throw errors[0];
}

/** Waits until the last service at or below `top` has a new run that is ready, or else for the end of the reload. */
async function untilReady({ app, version }: Service, top: string, reload: () => Promise<unknown>): Promise<void> {
  const last = leavesOf(app.child(top)!.status()).findLast(isService)!;
  const spec = specsAlong(version.spec, last.path).at(-1)!;
  // With nothing to wait for, a process is ready at its launch, but the event comes only once it has settled.
  const isReadyAtOnce = isProcess(spec) && (spec.ready ?? spec.readyAfter) === undefined && last.listen.length === 0;
  const sign = isReadyAtOnce ? 'start' : 'ready';
  let hear!: (event: SupervisorEvent<typeof sign>) => void;
  const ready = new Promise<void>((resolve) => (hear = ({ path }) => void (path === last.path && resolve())));
  app.on(sign, hear);
  await Promise.race([ready, reload()]);
  app.off(sign, hear);
}
