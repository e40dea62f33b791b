import { extname } from 'node:path';
import type { BackoffOptions, LogOptions, ProcessSpec } from '../../../index.js';
import { cwdFor, defined, startTimeoutFor, withHome } from '../translation.js';
import type { App } from './app.js';
import { type Program, programOf } from './command.js';
import type { Key } from './keys.js';

type Options = Partial<ProcessSpec>;

/** The keys from which each option comes, for the line of a mistake that the library finds. */
export const ORIGINS: Readonly<Record<string, Key[]>> = {
  id: ['name'],
  command: ['script'],
  cwd: ['cwd'],
  env: ['env'],
  instanceEnv: ['increment_var', 'instance_var'],
  instances: ['instances'],
  user: ['uid'],
  group: ['gid'],
  exitCodes: ['stop_exit_codes'],
  limit: ['max_restarts', 'min_uptime'],
  delay: ['exp_backoff_restart_delay', 'restart_delay'],
  restartAt: ['cron_restart'],
  schedule: ['cron_restart'],
  maxMemory: ['max_memory_restart'],
  watch: ['watch'],
  log: ['log_date_format', 'out_file', 'error_file', 'log_file'],
};

// pm2's defaults, in seconds.
const KILL_TIMEOUT = 1.6;
const LISTEN_TIMEOUT = 3;
const MIN_UPTIME = 1;
const MAX_RESTARTS = 16;
const BACKOFF = { factor: 1.5, max: 15, resetAfter: 30 };

// They have no use for Node's channel, and a Node that one of them starts would find its variable without its descriptor.
const WITHOUT_IPC = /^(?:python|ruby|php|perl|java)/;

/** `variables` are those that the file gives this app. */
export function childOf(app: App, script: string, variables: Record<string, unknown>): ProcessSpec {
  const program = programOf(app, script);
  const hasIpc = !WITHOUT_IPC.test(program.runtime ?? '');
  const restarts = restartsOf(app);
  const readyAfter =
    app.flag('wait_ready') && !restarts.schedule ? app.seconds('listen_timeout') || LISTEN_TIMEOUT : undefined;
  const user = app.get('uid') as string | number | undefined;
  return defined({
    command: program.command,
    cwd: cwdFor(app.setting, program.cwd),
    ...variablesOf(app, variables, program),
    ...instancesOf(app, hasIpc),
    user,
    group: app.get('gid') as string | number | undefined,
    optional: true,
    autostart: app.flag('autostart') === false && !restarts.schedule ? false : undefined,
    ipc: hasIpc || undefined,
    ready: readyAfter === undefined ? undefined : 'ipc',
    readyAfter,
    startTimeout: startTimeoutFor(readyAfter),
    shutdown: defined({
      killSignal: 'SIGINT',
      timeout: app.seconds('kill_timeout') || KILL_TIMEOUT,
      message: app.flag('shutdown_with_message') ? 'shutdown' : undefined,
      target: app.flag('treekill') === false ? 'leader' : undefined,
    } as const),
    ...restarts,
    maxMemory: app.text('max_memory_restart')?.replace(/^0+[KMG]?$/i, '') || undefined,
    watch: watchOf(app),
    log: logOf(app),
  } as const);
}

function variablesOf(app: App, given: Record<string, unknown>, { runtime }: Program): Options {
  const filters = typeof app.get('filter_env') === 'boolean' ? [] : app.words('filter_env');
  if (app.get('filter_env') === true)
    app.warn('filter_env', '"filter_env: true" is ignored, as by pm2. List the names');
  const dropped = Object.keys(app.setting.env).filter((name) => filters.some((part) => name.includes(part)));
  const env: Record<string, string | undefined> = Object.fromEntries(dropped.map((name) => [name, undefined]));
  if (runtime?.startsWith('python')) env.PYTHONUNBUFFERED = '1';
  for (const [name, value] of Object.entries({ ...given, ...defined({ PORT: app.text('port') }) })) {
    if (value === undefined || typeof value === 'function') continue;
    env[name] = typeof value === 'object' ? JSON.stringify(value) : (value as string | number | boolean).toString();
  }

  const numbered = app.text('instance_var') ?? 'NODE_APP_INSTANCE';
  const instanceEnv = env[numbered] === undefined ? { [numbered]: 0 } : {};
  const counted = app.text('increment_var');
  if (counted) {
    const first = env[counted] ?? '0';
    if (!/^\d+$/.test(first)) app.refuse('increment_var', 'the name of a variable that is a whole number');
    instanceEnv[counted] = Number(first);
    delete env[counted];
  }
  return { env, instanceEnv };
}

function instancesOf(app: App, mayBeNode: boolean): Options {
  const mode = app.text('exec_mode');
  if (mode && !/^(?:cluster|fork)(?:_mode)?$/.test(mode)) app.refuse('exec_mode', '"fork" or "cluster"');
  const text = app.text('instances');
  if (text && !/^(?:max|-?\d+)$/i.test(text)) app.refuse('instances', 'a number or "max"');
  const asked = text === undefined ? 1 : Number(text) || 'cpus';
  const cpus = (): number => process.getBuiltinModule('node:os').availableParallelism();
  const count = asked !== 'cpus' && asked < 0 ? Math.max(1, cpus() + asked) : asked;
  // A number of instances, even 1, makes a cluster unless the file says otherwise.
  const isCluster = mayBeNode && (mode ? mode.startsWith('cluster') : text !== undefined);
  return { instances: count === 1 ? undefined : count, sharePorts: isCluster || (count === 1 ? undefined : false) };
}

function restartsOf(app: App): Options {
  const cron = app.text('cron_restart')?.replace(/^0$/, '') || undefined;
  if (app.flag('autorestart') === false) {
    // pm2's way to write a job.
    return cron ? { schedule: { cron, atStart: app.flag('autostart') ?? true } } : { restart: 'temporary' };
  }

  // pm2 takes 0 for absent, here and in min_uptime.
  const runs = app.count('max_restarts') || MAX_RESTARTS;
  if (app.count('max_restarts') === 0) {
    app.warn('max_restarts', '"max_restarts: 0" is ignored, as by pm2. For no restarts, write "autorestart: false"');
  }
  const exitCodes = app.words('stop_exit_codes').map(Number);
  if (!exitCodes.every(Number.isInteger)) app.refuse('stop_exit_codes', 'a list of exit codes');
  if (cron && exitCodes.length > 0) {
    const fix = 'For a job, write "autorestart: false" in their place';
    app.warn(
      'cron_restart',
      `"cron_restart" does not start an app that has ended with one of "stop_exit_codes". ${fix}`,
    );
  }
  const initial = app.seconds('exp_backoff_restart_delay');
  const delay = initial
    ? { ...BACKOFF, initial, max: Math.max(initial, BACKOFF.max) }
    : (app.seconds('restart_delay') ?? 0);
  const minUptime = app.seconds('min_uptime') || MIN_UPTIME;
  return {
    ...(exitCodes.length > 0 && { restart: 'transient', exitCodes }),
    delay,
    // The first run is among those that pm2 counts.
    limit: givesUp(runs, minUptime, delay) ? { max: runs - 1, minUptime, untilStable: true } : undefined,
    restartAt: cron === undefined ? undefined : { cron },
  };
}

/** pm2 counts short runs only for the first `runs * minUptime`, so it never gives up if the delays outlast that. */
function givesUp(runs: number, minUptime: number, delay: number | (BackoffOptions & { initial: number })): boolean {
  if (runs > 1e6) return false;
  let waited = 0;
  for (let restart = 0; restart < runs - 1; restart++) {
    waited += typeof delay === 'number' ? delay : Math.min(delay.initial * BACKOFF.factor ** restart, BACKOFF.max);
  }
  return waited < runs * minUptime;
}

function watchOf(app: App): ProcessSpec['watch'] {
  const watch = app.get('watch');
  if (!watch || watch === 'false') return undefined;
  const paths = watch === true || watch === 'true' ? [] : app.words('watch');
  const given = app.get('ignore_watch');
  const items = Array.isArray(given)
    ? (given as unknown[])
    : given instanceof RegExp
      ? [given]
      : app.words('ignore_watch');
  const ignore = items.filter((item): item is string => typeof item === 'string' && item.trim() !== '');
  if (items.some((item) => typeof item !== 'string')) {
    app.warn('ignore_watch', 'what is not text in "ignore_watch" is ignored. Write a glob such as "**/*.log"');
  }
  return defined({
    paths: paths.length > 0 ? paths : ['.'],
    // Unless it is told what to leave out, pm2 leaves out hidden files.
    ignore: given === undefined ? ['.*'] : ignore,
    delay: app.seconds('watch_delay') || undefined,
  });
}

function logOf(app: App): LogOptions | undefined {
  if (app.flag('disable_logs')) return { file: '/dev/null' };
  const isApart = app.get('instances') !== undefined && !app.flag('merge_logs');
  const pathOf = (key: Key): string[] => {
    // `log_file: true` names a file in pm2's own folder, for which "evisor logs" stands.
    const given = typeof app.get(key) === 'boolean' ? undefined : app.text(key)?.replace(/^NULL$/, '/dev/null');
    if (given === undefined) return [];
    const path = withHome(given, app.setting.env);
    if (!isApart || /^\/(?:dev|proc)\//.test(path)) return [path];
    return [`${path.slice(0, path.length - extname(path).length)}-{instance-1}${extname(path)}`];
  };
  const both = pathOf('log_file');
  const [out, error] = [pathOf('out_file'), pathOf('error_file')].map((own) => [...own, ...both]);
  const format = app.flag('time') ? 'YYYY-MM-DDTHH:mm:ss' : app.text('log_date_format');
  // Without a file, the lines go to evisor's own log, which keeps the time of each.
  if (out.length + error.length === 0) return undefined;
  const route = (paths: string[], own: string): string | string[] => (paths.length > 1 ? paths : (paths[0] ?? own));
  return defined({
    file: route(out, '/dev/stdout'),
    errorFile: route(error, '/dev/stderr'),
    timestamps: format && `${format}: `,
  });
}
