import { type ChildStatus, describeEvent, SupervisorError } from '../../../index.js';
import type { ChildAction } from '../../control/protocol.js';
import { Failure, Status } from '../../failure.js';
import { formatAge } from '../../output/table.js';
import { isService, leavesOf, specsAlong } from '../../tree.js';
import { type Handler, textIn } from '../handler.js';
import { pause, Probation } from '../probation.js';
import { reloadEach } from '../reload-each.js';
import type { Service } from '../service.js';
import { Witness } from '../witness.js';

export interface Outcome {
  /** What is now true of each child that was acted on, a line for each. */
  readonly lines?: string[];
  /** Says so if the new runs are not what the files now describe. */
  readonly drift?: string;
}

const DONE = { start: 'started', stop: 'stopped', restart: 'restarted', reload: 'reloaded' };

/** Takes `id`, or `all`. With `all`, the lines are streamed as each child is done. */
export function actOnChild(action: ChildAction): Handler<Outcome> {
  return (service, request, exchange) => {
    const id = request.all === true ? undefined : textIn(request, 'id');
    return service.logged(`${action} ${id ?? 'all'}`, async () => {
      const { app } = service;
      service.checkNotStopping();
      const path = id === undefined ? '' : app.child(id)?.path;
      if (path !== undefined) service.attend();
      if (action !== 'stop') service.project.enter();
      const lines: string[] = [];
      const witness = new Witness(service, path ?? '');
      const probation = new Probation(service);
      try {
        const targets = id === undefined ? targetsOf(service, action) : [id];
        const tell = (target: string): void => {
          const line = `${target}: ${describe(action, app.child(target)?.status())}`;
          if (id === undefined) exchange.send(line);
          else lines.push(line);
        };
        if (action === 'reload' && id === undefined)
          await reloadEach(service, targets, tell, (line) => exchange.send(line));
        else {
          for (const target of targets) {
            await app[`${action}Child`](target);
            tell(target);
          }
        }
        if (action === 'start' || action === 'restart') await seeStayUp(service, path!, witness, probation);
      } catch (error) {
        if (path === undefined) throw error;
        throw witness.explain(error, error instanceof SupervisorError ? error.path : '');
      } finally {
        witness.close();
        probation.close();
      }
      return { lines, drift: action === 'stop' ? undefined : service.drift };
    });
  };
}

/** What `--all` stands for. Each is chosen when its turn comes, by how the tree is then. */
function* targetsOf(service: Service, action: ChildAction, parent = service.app.status()): Generator<string> {
  const paths = parent.children.map(({ path }) => path);
  if (action === 'stop') return yield* paths.reverse();
  for (const path of paths) {
    const child = service.app.child(path)?.status();
    if (!child) continue;
    const spec = specsAlong(service.version.spec, path).at(-1)!;
    const { state, kind, lastExit } = child;
    if (state === 'stopped' && 'autostart' in spec && spec.autostart === false) continue;
    const hasFinished = state === 'stopped' && lastExit !== null && !lastExit.failed && !lastExit.expected;
    if (action === 'restart') yield path;
    else if (action === 'reload') yield* leavesOf(child).some(isService) ? [path] : [];
    else if (kind === 'supervisor' && state === 'running') yield* targetsOf(service, action, child);
    else if (state !== 'running' && !hasFinished && child.nextRun === null) yield path;
  }
}

function describe(action: ChildAction, child: ChildStatus | undefined): string {
  if (action === 'stop' || !child || child.nextRun === null) return DONE[action];
  const time = new Date(child.nextRun * 1000).toISOString().replace(/\.\d+/, '');
  const wait = formatAge(Math.max(0, child.nextRun - Date.now() / 1000));
  return `is a scheduled job, so nothing was run now. Its next run is in ${wait}, at ${time}. To run it now, use "evisor trigger ${child.path}"`;
}

async function seeStayUp(service: Service, path: string, witness: Witness, probation: Probation): Promise<void> {
  const { app } = service;
  const look = (): ChildStatus | undefined => (path === '' ? app.status() : app.child(path)?.status());
  const status = look();
  const exit = await Promise.race([
    witness.failure,
    app.ended.catch(() => {}),
    pause(status ? probation.left(status) : 0),
  ]);
  // Another command may have stopped it meanwhile, and the last one wins.
  if (!exit || (exit.expected && look()?.ok !== false)) return;
  const next = exit.next === 'restart' ? '. It will be restarted' : '';
  throw new Failure(Status.failed, `${describeEvent(exit).replace(': ', ': did not stay up: it ')}${next}`);
}
