import { resolve } from 'node:path';
import type { ChildSpec, LogFile, LogOptions, ProcessSpec, Signal } from '../../../index.js';
import { badFile } from '../../failure.js';
import { cwdFor, defined, pathFrom, type Setting, startTimeoutFor, withHome } from '../translation.js';
import type { Settings } from './settings.js';
import { splitWords } from './syntax.js';

/** What [supervisord] passes on to every program. */
export interface Inherited extends Setting {
  readonly variables: Readonly<Record<string, string>>;
  readonly user: string | number | undefined;
  readonly umask: string | undefined;
}

/** The keys from which each option comes, for the line of a mistake that the library finds. */
export const ORIGINS: Readonly<Record<string, string[]>> = {
  command: ['command'],
  cwd: ['directory'],
  env: ['environment'],
  user: ['user'],
  umask: ['umask'],
  exitCodes: ['exitcodes'],
  limit: ['startretries'],
  shutdown: ['stopsignal', 'stopwaitsecs'],
  log: ['stdout_logfile', 'stderr_logfile'],
};

const STREAMS = ['stdout', 'stderr'] as const;
const TRANSLATED = new Set([
  ...`command process_name numprocs numprocs_start priority autostart autorestart startsecs startretries exitcodes
  stopsignal stopwaitsecs stopasgroup killasgroup user umask directory environment redirect_stderr serverurl`.split(
    /\s+/,
  ),
  ...STREAMS.flatMap((stream) =>
    ['logfile', 'logfile_maxbytes', 'logfile_backups', 'capture_maxbytes', 'events_enabled', 'syslog'].map(
      (key) => `${stream}_${key}`,
    ),
  ),
]);
const ORDER = 'To have one wait for another, use "ready" in an evisor.yaml';
const MOST_PROCESSES = 10_000;

/** A [program:NAME] section: one process, or with `numprocs` a supervisor of them. */
export function programOf(section: Settings, name: string, group: string, inherited: Inherited): ChildSpec {
  const program = section.with({ names: { program_name: name, group_name: group } });
  for (const key of program.section.entries.keys()) {
    if (!TRANSLATED.has(key))
      program.warn(
        key,
        `"${key}" is ignored, as it is no option of a program. ${key.startsWith('depend') ? ORDER : 'Remove it'}`,
      );
  }
  const count = program.integer('numprocs') ?? 1;
  if (count > MOST_PROCESSES) program.refuse('numprocs', `can be at most ${MOST_PROCESSES}`);
  if (count > 1 && !program.entry('process_name')?.value.includes('%(process_num)')) {
    program.refuse('numprocs', 'needs a name for each process. Add process_name=%(program_name)s_%(process_num)02d');
  }
  const first = program.integer('numprocs_start') ?? 0;
  const children = Array.from({ length: count }, (_, index): ChildSpec => {
    const copy = program.with({ names: { process_num: first + index, numprocs: count } });
    const variables = copy.environment(1);
    const process = copy.with({ variables });
    const id = process.match('process_name', /^[^ :/]+$/, 'a name without spaces, colons or slashes')?.[0] ?? name;
    const own = { SUPERVISOR_ENABLED: '1', SUPERVISOR_PROCESS_NAME: id, SUPERVISOR_GROUP_NAME: group };
    return { id, ...processOf(process, { ...own, ...inherited.variables, ...variables }, inherited) };
  });
  return count === 1 ? { ...children[0], id: name } : together(name, children);
}

/** supervisord waits for no process of a group before it starts or stops the next. */
export function together(id: string, children: ChildSpec[]): ChildSpec {
  return { id, parallelStart: true, parallelStop: true, children };
}

export function userOf(settings: Settings): string | number | undefined {
  const user = settings.match('user', /^\S+$/, 'the name or number of a user')?.[0];
  return user && /^\d+$/.test(user) ? Number(user) : user;
}

export function umaskOf(settings: Settings): string | undefined {
  return settings.match('umask', /^(?:0o|0*)([0-7]{1,3})$/, 'an octal number such as 022')?.[1].padStart(3, '0');
}

function processOf(program: Settings, env: Record<string, string>, inherited: Inherited): ProcessSpec {
  const cwd = resolve(inherited.origin, program.path('directory') ?? '');
  const readyAfter = Math.max(0, program.integer('startsecs') ?? 1) || undefined;
  const isMerged = program.flag('redirect_stderr') ?? false;
  return defined({
    command: commandOf(program),
    cwd: cwdFor(inherited, cwd),
    env,
    user: userOf(program) ?? inherited.user,
    umask: umaskOf(program) ?? inherited.umask,
    optional: true,
    autostart: program.flag('autostart') === false ? false : undefined,
    readyAfter,
    startTimeout: startTimeoutFor(readyAfter),
    ...restartsOf(program),
    shutdown: shutdownOf(program),
    stderr: isMerged ? 'stdout' : undefined,
    log: logOf(program, isMerged, cwd, inherited),
  } as const);
}

function commandOf(program: Settings): string[] {
  const words = splitWords(program.text('command') ?? '', (problem) => program.refuse('command', problem));
  const { file, line } = program.placeOf('command');
  if (words.length === 0) throw badFile(file, line, `[${program.section.name}] has no command. Add command=PROGRAM`);
  const operator = words.find((word) => /^(?:&&?|\|\|?|[12]?>>?|2>&1)$/.test(word));
  if (operator) {
    program.warn(
      'command',
      `the program gets "${operator}" as an argument, since there is no shell. For one, write sh -c "…"`,
    );
  }
  return words;
}

function restartsOf(program: Settings): Partial<ProcessSpec> {
  const choice = program.match(
    'autorestart',
    /^(?:unexpected|true|yes|on|1|false|no|off|0)$/i,
    'true, false or unexpected',
  );
  const isUnexpected = !choice || choice[0].toLowerCase() === 'unexpected';
  const codes = program.match('exitcodes', /^(?:\d+(?:\s*,\s*\d+)*)?$/, 'a list of exit codes, such as 0,2')?.[0];
  const max = Math.max(0, program.integer('startretries') ?? 3);
  return {
    restart: isUnexpected ? 'transient' : program.flag('autorestart') ? undefined : 'temporary',
    exitCodes: codes === undefined || codes === '0' ? undefined : (codes.match(/\d+/g) ?? []).map(Number),
    // Only failed starts count, and the wait grows only while they go on.
    limit: { max, minUptime: 0 },
    delay: { initial: 1, max: Math.max(1, max), resetAfter: Math.max(0, program.integer('startsecs') ?? 1) },
  };
}

function shutdownOf(program: Settings): ProcessSpec['shutdown'] {
  const [, number, name] = program.match('stopsignal', /^(?:(\d+)|(?:SIG)?(\w+))$/i, 'a signal such as TERM') ?? [];
  const isGroup = program.flag('stopasgroup') ?? false;
  if (program.flag('killasgroup') === false && isGroup)
    program.refuse('killasgroup', 'cannot be false with stopasgroup=true');
  return defined({
    killSignal: number ? Number(number) : name ? (`SIG${name.toUpperCase()}` as Signal) : undefined,
    timeout: Math.max(0, program.integer('stopwaitsecs') ?? 10),
    target: isGroup ? undefined : 'leader',
  } as const);
}

function logOf(program: Settings, isMerged: boolean, cwd: string, inherited: Inherited): LogOptions | undefined {
  if (isMerged && !/^(?:none|off|auto|\/dev\/.*)$/i.test(program.text('stderr_logfile') ?? 'auto')) {
    program.warn(
      'stderr_logfile',
      '"stderr_logfile" is ignored with redirect_stderr=true, as by supervisord. Remove one',
    );
  }
  const [file, errorFile] = STREAMS.map((stream) =>
    isMerged && stream === 'stderr' ? undefined : logFileOf(program, stream, cwd, inherited),
  );
  if (isMerged) return file ? { file } : undefined;
  return file || errorFile ? { file: file ?? '/dev/stdout', errorFile: errorFile ?? '/dev/stderr' } : undefined;
}

/** Undefined for the stream of the same name in evisor's own output. */
function logFileOf(
  program: Settings,
  stream: 'stdout' | 'stderr',
  cwd: string,
  { origin, env }: Inherited,
): LogFile | undefined {
  const key = `${stream}_logfile`;
  const given = program.path(key, 2) || 'auto';
  const maxSize = program.bytes(`${key}_maxbytes`) ?? 50 * 1024 ** 2;
  const keep = program.integer(`${key}_backups`) ?? 10;
  if (program.flag(`${stream}_syslog`) || /^syslog$/i.test(given)) {
    const source = /^syslog$/i.test(given) ? key : `${stream}_syslog`;
    program.warn(source, `${stream} is not sent to syslog. Run evisor under systemd, or pipe its output to logger`);
  }
  const own = /^\/(?:dev|proc\/(?:self|1))\/fd\/([12])$/.exec(given)?.[1];
  const path = own ? `/dev/${STREAMS[Number(own) - 1]}` : given;
  if (/^(?:auto|syslog)$/i.test(path) || path === `/dev/${stream}`) return undefined;
  if (/^(?:none|off)$/i.test(path)) return '/dev/null';
  if (path.startsWith('/dev/') && !path.startsWith('/dev/shm/')) return path;
  const absolute = resolve(origin, withHome(path, env));
  const named =
    path.startsWith('/') && !program.entry(key)?.value.includes('%(here)') ? absolute : pathFrom(cwd, absolute);
  return maxSize === 0
    ? named
    : { path: named, maxSize: maxSize % 1024 ** 2 ? maxSize : `${maxSize / 1024 ** 2}M`, keep };
}
