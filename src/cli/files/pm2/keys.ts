// Every key of a pm2 app, by what becomes of it.

/** Those that are translated, each with its other names. Each also has a name in camelCase. */
const TRANSLATED = {
  name: [],
  name_prefix: [],
  append_env_to_name: [],
  script: ['exec'],
  args: [],
  cwd: [],
  interpreter: ['exec_interpreter'],
  node_args: ['interpreter_args'],
  source_map_support: [],
  env: [],
  filter_env: [],
  port: [],
  instance_var: [],
  increment_var: [],
  instances: [],
  exec_mode: [],
  wait_ready: [],
  listen_timeout: [],
  kill_timeout: [],
  shutdown_with_message: [],
  treekill: [],
  autostart: [],
  autorestart: [],
  stop_exit_codes: [],
  max_restarts: [],
  min_uptime: [],
  restart_delay: [],
  exp_backoff_restart_delay: [],
  cron_restart: ['cron'],
  max_memory_restart: [],
  watch: [],
  ignore_watch: [],
  watch_delay: [],
  out_file: ['out', 'output', 'out_log'],
  error_file: ['error', 'err', 'err_file', 'err_log'],
  log_file: ['log'],
  merge_logs: ['combine_logs'],
  disable_logs: [],
  time: [],
  log_date_format: [],
  uid: ['user'],
  gid: [],
} satisfies Record<string, string[]>;

export type Key = keyof typeof TRANSLATED;

/** Those that only configure pm2 itself, or its makers' monitoring. */
const OWN = `namespace vizion force pmx automation io trace disable_trace v8 event_loop_inspector deep_monitoring
  windowsHide kill_retry_time write username install_url execute_command disable_source_map_support`.split(/\s+/);

const PID = 'Read the pid from "evisor status --json"';
/** Those that have no meaning here, with what to do instead. */
const INSTEAD: Record<string, string> = {
  pid_file: PID,
  pid: PID,
  log_type: 'For JSON lines, use "evisor logs --json" or "evisor run --json"',
  post_update: 'Run those commands in your deploy script, before "evisor reload"',
  watch_options: 'Links are followed by name and changes are never polled for; leave paths out with "ignore_watch"',
};

const NAMES = new Map<string, Key | { instead: string } | 'own'>(
  [
    ...Object.entries(TRANSLATED).flatMap(([key, others]) =>
      [key, ...others].map((name) => [name, key as Key] as const),
    ),
    ...OWN.map((name) => [name, 'own'] as const),
    ...Object.entries(INSTEAD).map(([name, instead]) => [name, { instead }] as const),
  ].flatMap(([name, meaning]) => [
    [name, meaning],
    [name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()), meaning],
  ]),
);

/** Undefined for a name that pm2 does not know either. */
export function meaningOf(name: string): Key | { instead: string } | 'own' | undefined {
  return NAMES.get(name);
}
