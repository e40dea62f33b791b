import type { Attempt } from '../runtime/attempt.js';
import type { Host } from './host.js';
import type { Run } from '../spec/run.js';
import type { Kind, Launcher, TreePlan } from '../spec/plan.js';

/** A supervisor below another. It is never abandoned, since each of its children is if need be. */
export const supervisorKind: Kind = {
  name: 'supervisor',
  options: ['children', 'template', 'maxChildren', 'strategy', 'intensity', 'autoShutdown'],
  shutdownOptions: ['timeout'],
  killGrace: Infinity,
};

export function supervisorLauncher(tree: TreePlan): Launcher {
  return { tree, awaits: 'its children', unproven: false, launch };
}

function launch(host: Host): Run {
  const attempt = host as Attempt;
  const branch = attempt.child.branch!;
  attempt.announce();
  return {
    ended: new Promise((resolve, reject) => {
      branch.boot({ ready: () => attempt.ready(), ended: (error) => (error ? reject(error) : resolve()) });
    }),
    stop: () => branch.machine?.shutDown(false),
    kill: () => branch.machine?.shutDown(true),
  };
}
