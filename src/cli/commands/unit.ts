import { userInfo } from 'node:os';
import { basename } from 'node:path';
import type { ProcessSpec } from '../../index.js';
import type { Command, Flag } from '../command.js';
import { chosenSocket } from '../control/address.js';
import { secondsOf } from '../duration.js';
import { Failure, orElse, Status } from '../failure.js';
import { Project } from '../files/project.js';
import { FILE, RUN_FLAGS } from '../flags.js';
import { namedPath } from '../folder.js';
import { complain, print } from '../output/print.js';
import { fileOrProgram } from '../program.js';
import { readSpec } from '../read-spec.js';
import type { RunOptions } from '../running/launch.js';
import type { Spec } from '../tree.js';

// The library's defaults, and the time that it gives a killed process to go.
const [START, STOP, AFTER_KILL] = [60, 5, 5];
// For evisor's own start and end, on a machine that is busy booting.
const MARGIN = 10;

const epilogue = `
Examples:
  evisor unit | sudo tee /etc/systemd/system/shop.service
  evisor unit -i 4 -- node app.js`;

export const command: Command<RunOptions> = {
  summary: 'print a systemd unit that runs this tree',
  operands: FILE,
  flags: RUN_FLAGS,
  takesProgram: true,
  epilogue,
  async perform(invocation) {
    const [file, given] = fileOrProgram(invocation);
    // Before leaving the folder that they are meant from.
    const options = { ...given, socket: chosenSocket(given), envFile: given.envFile?.map(namedPath) };
    const evisor = [process.execPath, namedPath(process.argv[1])];
    const project = new Project(file, given);
    const { spec, warnings } = await readSpec(project);
    for (const warning of warnings) await complain(`${warning}\n`);
    const { folder } = project;
    if (/[\p{Cc}\\]|\s$/u.test(folder)) {
      throw new Failure(Status.failed, `a unit cannot name the folder ${JSON.stringify(folder)}`);
    }

    const flags = RUN_FLAGS.flatMap((flag) => wordsOf(flag, options));
    const what = options.program ? ['--', ...options.program] : [project.file.path];
    const socket = options.socket ? ['--socket', options.socket] : [];
    const uid = process.geteuid!();
    const variables = ['PATH', 'TMPDIR'].filter((name) => process.env[name]);
    const hasHeart = flags.some((word) => word.startsWith('--heart'));
    const lines = [
      '[Unit]',
      `Description=${withoutSpecifiers(basename(folder) || folder)} (evisor)`,
      'After=network.target',
      '',
      '[Service]',
      'Type=notify',
      ...(hasHeart ? ['NotifyAccess=all'] : []),
      ...(uid === 0 ? [] : [`User=${orElse(() => userInfo().username, String(uid))}`]),
      `WorkingDirectory=${withoutSpecifiers(folder)}`,
      // PWD keeps a link in the folder's name, which each start then follows anew.
      ...[...variables.map((name) => `${name}=${process.env[name]}`), `PWD=${folder}`].map(
        (variable) => `Environment=${quote(variable)}`,
      ),
      `ExecStart=${commandLine([...evisor, 'run', ...flags, ...what])}`,
      `ExecReload=${commandLine([...evisor, 'upgrade', ...socket])}`,
      '# SIGTERM goes to evisor alone, which stops the children in order.',
      'KillMode=mixed',
      '# A child that runs out of memory is restarted, and the others go on.',
      'OOMPolicy=continue',
      `TimeoutStartSec=${timeSpan(timeToStart(spec))}`,
      `TimeoutStopSec=${timeSpan(timeToStop(spec) + AFTER_KILL)}`,
      ...(hasHeart ? [] : ['WatchdogSec=60']),
      'Restart=on-failure',
      '# A bad file will be no better the next time.',
      'RestartPreventExitStatus=2',
      '',
      '[Install]',
      'WantedBy=multi-user.target',
    ];
    await print(`${lines.join('\n')}\n`);
    // A module may have left something open.
    return project.format === 'module' ? process.exit(Status.ok) : Status.ok;
  },
};

/** Children start one after another, and the instances of one together. */
function timeToStart(spec: Spec): number {
  const { ready, readyAfter, schedule, autostart, startTimeout } = spec as Partial<ProcessSpec>;
  const limit = startTimeout === undefined ? undefined : secondsOf(startTimeout);
  if (spec.children) return Math.min(limit ?? Infinity, total(spec.children.map(timeToStart), spec.parallelStart));
  if (schedule || autostart === false) return 0;
  if (readyAfter !== undefined) return secondsOf(readyAfter);
  return ready === undefined ? 0 : (limit ?? (ready === 'exit' ? Infinity : START));
}

function timeToStop(spec: Spec): number {
  const timeout = (spec as Partial<ProcessSpec>).shutdown?.timeout;
  const limit = timeout === undefined ? undefined : secondsOf(timeout);
  if (!spec.children) return limit ?? STOP;
  return Math.min(limit ?? Infinity, total(spec.children.map(timeToStop), spec.parallelStop));
}

function total(times: number[], areParallel = false): number {
  return times.reduce((all, each) => (areParallel ? Math.max(all, each) : all + each), 0);
}

function timeSpan(seconds: number): string {
  return seconds === Infinity ? 'infinity' : String(Math.ceil(seconds + MARGIN));
}

/** A flag as it would be typed to give the option that it has here. */
function wordsOf({ syntax }: Flag, options: object): string[] {
  const long = /--[\w-]+/.exec(syntax)![0];
  const value = (options as Record<string, unknown>)[
    long.slice(2).replace(/-(.)/g, (_, next: string) => next.toUpperCase())
  ];
  // Node would act on --env-file itself.
  const name = long === '--env-file' ? '-e' : long;
  if (value === true) return [name];
  return ([value ?? []].flat() as string[]).flatMap((each) => [name, each]);
}

function commandLine(words: string[]): string {
  return words.map((word) => quote(word).replaceAll('$', '$$$$')).join(' ');
}

function quote(word: string): string {
  if (/^[\w@+=:,./-]+$/.test(word)) return word;
  const hex = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  // Even in quotes, a semicolon alone would begin another command.
  if (word === ';') return '\\;';
  return `"${withoutSpecifiers(word)
    .replace(/["\\]/g, '\\$&')
    .replace(/\p{Cc}/gu, hex)}"`;
}

function withoutSpecifiers(text: string): string {
  return text.replaceAll('%', '%%');
}
