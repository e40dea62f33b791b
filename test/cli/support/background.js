import { isRunning } from '../../support/system.js';
import { until } from '../../support/wait.js';

/** Has a project keep the files of `up` to itself, and leave no tree behind. Gives the project. */
export function forBackground(here) {
  here.env.XDG_STATE_HOME = here.scratch.folder();
  here.scratch.defer(async () => {
    for (const { socket, pid } of JSON.parse((await here.evisor('ls', '--json')).stdout)) {
      await here.evisor('down', '--force', '--socket', socket);
      await until(() => !isRunning(pid));
    }
  });
  return here;
}
