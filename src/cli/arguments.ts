import type { Command } from 'commander';
import { check } from './check.js';
import { CHILD_ACTIONS } from './control/protocol.js';
import { Failure, Status } from './failure.js';
import { DEFAULT_FILES } from './files/project.js';
import { library } from './libraries.js';
import { print } from './output/print.js';
import { actOnChildren, showStatus, upgrade } from './remote.js';
import { run } from './run.js';

const CHILD_SUMMARIES = {
  start: 'start children that are stopped, and wait until they are ready',
  stop: 'stop children, which stay down until they are started',
  restart: 'stop children and start them again',
  reload: 'replace children without a gap; if the new run fails, the old one stays',
};

const EXAMPLES = `
Examples:
  evisor run                      run this folder's evisor.yaml or Procfile
  evisor run --formation web=2    run two copies of a Procfile's web entry
  evisor check deploy/app.yaml    look for mistakes, and start nothing
  evisor status                   from another terminal, in the same folder
  evisor reload web               put new code in service

Exit status:
  0 success, or a stop by SIGTERM    1 a failure    2 a bad file or bad usage
  129 a stop by SIGHUP               130 a stop by SIGINT`;

const RUN_EXAMPLES = `
Signals:
  SIGINT, SIGTERM, SIGHUP    stop the children in order; a second one kills
  SIGUSR2                    read the files again, as "evisor upgrade" does

Examples:
  evisor run --timestamps
  evisor run Procfile.dev --formation web=2,worker=0 --port 3000
  evisor run /srv/shop/evisor.yaml --json --env-file /etc/shop.env`;

/** Does what the command line says, and gives the exit status. */
export async function perform(words: string[]): Promise<number> {
  // With no flag to parse, the tree starts sooner and the supervisor is smaller for not loading the parser.
  if (words[0] === 'run' && words.length <= 2 && !words[1]?.startsWith('-')) return run(words[1], {});

  const { Command, CommanderError } = library('commander');
  let status: number = Status.ok;
  const program = new Command('evisor').exitOverride();
  define(program, async (outcome) => void (status = await outcome));
  try {
    await program.parseAsync(words, { from: 'user' });
    return status;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 ? Status.ok : Status.misuse;
  }
}

function define(program: Command, finish: (outcome: Promise<number>) => Promise<void>): void {
  program
    .description('Starts programs in order, restarts them when they fail, and stops them in reverse.')
    .version(library('../package.json').version)
    .configureOutput({
      writeOut: (text) => void print(text),
      outputError: (text, write) => write(text.replace(/^error:/, 'evisor:')),
    })
    .showHelpAfterError('Try "evisor --help".')
    .addHelpText('after', EXAMPLES);

  withSocket(withFile(program.command('run')))
    .description('run a tree in the foreground')
    .option('-t, --timestamps', 'begin each line with the time, in UTC')
    .option('--json', 'write each line and event as a JSON object, to stdout')
    .addHelpText('after', RUN_EXAMPLES)
    .action((file: string | undefined, options: object) => finish(run(file, options)));

  withFile(program.command('check'))
    .description('validate the files, and print the tree that they describe')
    .option('--json', 'print the spec as JSON')
    .action((file: string | undefined, options: object) => finish(check(file, options)));

  withSocket(program.command('status'))
    .description('draw the running tree; exit with 0 only if all that should be up is ready')
    .option('--json', 'print the tree as JSON')
    .action((options: object) => finish(showStatus(options)));

  for (const action of CHILD_ACTIONS) {
    withSocket(program.command(action))
      .description(CHILD_SUMMARIES[action])
      .argument('<id...>', 'an id, or a path such as jobs/mail')
      .action((ids: string[], options: object) => finish(actOnChildren(action, ids, options)));
  }

  withSocket(program.command('upgrade'))
    .description('read the files again and apply what changed; if that fails, go back')
    .action((options: object) => finish(upgrade(options)));
}

function withFile(command: Command): Command {
  return command
    .argument('[file]', `a file, or its folder (default: the first of ${DEFAULT_FILES.join(', ')})`)
    .option('-e, --env-file <file>', 'read variables from this file in place of .env; may be repeated', collect)
    .option('-m, --formation <counts>', 'how many copies of Procfile entries to run, such as web=2,worker=0', collect)
    .option('-p, --port <port>', "a Procfile's first PORT (default: $PORT, or 5000)");
}

function withSocket(command: Command): Command {
  const description = 'the control socket (default: $EVISOR_SOCKET, or one for each folder)';
  return command.option('-s, --socket <path>', description, (path) => {
    if (path === '') throw new Failure(Status.misuse, '--socket needs a path, but is empty');
    return path;
  });
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
