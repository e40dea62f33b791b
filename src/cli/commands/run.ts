import type { Command } from '../command.js';
import { FILE, RUN_FLAGS } from '../flags.js';
import { inheritedOptions, launch, type RunOptions } from '../running/launch.js';

const epilogue = `
Signals:
  SIGINT, SIGTERM, SIGHUP, SIGQUIT  stop the children in order; a second kills
  SIGUSR2                           read the files again, as "upgrade" does

Examples:
  evisor run --timestamps
  evisor run -i 4 -- node app.js
  evisor run Procfile.dev --formation web=2,worker=0 --port 3000
  evisor run /srv/shop/evisor.yaml --json --env-file /etc/shop.env`;

export const command: Command<RunOptions> = {
  summary: 'run a tree, or one command, in the foreground',
  operands: FILE,
  flags: [...RUN_FLAGS, { syntax: '--background' }],
  takesProgram: true,
  epilogue,
  knownOptions: inheritedOptions,
  perform: launch,
};
