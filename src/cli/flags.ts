// The flags and operands that several commands have.
import type { Flag } from './command.js';
import { Failure, Status } from './failure.js';

export const ID = 'an id, or a path such as jobs/mail';

export const SOCKET: Flag = {
  syntax: '-s, --socket <path>',
  description: 'the control socket (default: $EVISOR_SOCKET, or one for each folder)',
  parse(path) {
    if (path === '') throw new Failure(Status.misuse, '--socket needs a path, but is empty');
    return path;
  },
};

export const FILE = { '[file]': 'a file, or its folder (default: evisor.yaml, a Procfile or the like in this folder)' };

export const ENV: Flag = {
  syntax: '--env <name>',
  description: 'give the apps of a pm2 file the variables of their env_NAME',
};

/** How to read the files: for `run`, `up`, `check` and `unit`. */
export const FILE_FLAGS: readonly Flag[] = [
  {
    syntax: '-e, --env-file <file>',
    description: 'read variables from this file in place of .env; may be repeated',
    parse: collect,
  },
  { syntax: '--expand', description: 'expand ${NAME} and ${NAME:-default} in those variables' },
  ENV,
  { syntax: '--only <ids>', description: 'leave out all children but these, such as web,worker', parse: collect },
  {
    syntax: '-m, --formation <counts>',
    description: 'how many copies of Procfile entries to run, such as web=2,worker=0',
    parse: collect,
  },
  { syntax: '-p, --port <port>', description: "a Procfile's first PORT (default: $PORT, or 5000)" },
  { syntax: '-i, --instances <count>', description: 'how many copies of the command after -- to run, or "cpus"' },
];

/** How to run a tree: for `run`, `up` and `unit`. */
export const RUN_FLAGS: readonly Flag[] = [
  ...FILE_FLAGS,
  SOCKET,
  { syntax: '-t, --timestamps', description: 'begin each line with the time, in UTC' },
  { syntax: '--json', description: 'write each line and event as a JSON object, to stdout' },
  { syntax: '--watch', description: 'restart on a change to the source; after a crash, wait for one' },
  { syntax: '--keep-going', description: 'make every child optional, so that one failure stops no other' },
  {
    syntax: '--pty',
    description: 'give each process a terminal, so that it keeps its colours and holds no output back',
  },
  { syntax: '--metrics <address>', description: 'serve /metrics and /ready here; a port alone means loopback' },
  { syntax: '--heart', description: 'start the supervisor again if it dies or hangs ("up" always does)' },
  { syntax: '--heart-timeout <duration>', description: 'how long it may hang (default: 60s)' },
  { syntax: '--heart-limit <count>', description: 'how often it is started again within a minute (default: 10)' },
];

/** The `parse` of a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
