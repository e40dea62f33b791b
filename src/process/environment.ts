import { addon } from '../loop/addon.js';

type Variables = Readonly<Record<string, string | number | boolean | undefined>>;

// These speak of this process's own supervisor and descriptors, and would mislead a child.
const NOT_INHERITED = [
  'NOTIFY_SOCKET',
  'WATCHDOG_USEC',
  'WATCHDOG_PID',
  'LISTEN_FDS',
  'LISTEN_FDNAMES',
  'LISTEN_PID',
  'LISTEN_PIDFDID',
];
const REMOVALS = `${NOT_INHERITED.join('\0')}\0`;
const PROBE = 'EVISOR_ENVIRONMENT_PROBE';

let probed: object | undefined;
let isShared = false;

/**
 * Whether `process.env` shows the C library's variables, so that the addon can pass those on itself: reading them all
 * through `process.env` would be a large part of a spawn. A worker has a copy, and test runners put one in its place.
 */
export function inheritsNatively(): boolean {
  const { env } = process;
  if (probed === env) return isShared;
  probed = env;
  isShared = addon.isMainThread() && Reflect.set(env, PROBE, '1') && addon.hasVariable(PROBE);
  Reflect.deleteProperty(env, PROBE);
  return isShared;
}

/** A child's variables, for the addon: each is `NAME=value`, or a bare `NAME` that is not to be inherited. */
export function variablesBlock(changes: Variables): string {
  let text = REMOVALS;
  if (!inheritsNatively()) {
    for (const [name, value] of Object.entries(process.env)) {
      if (value === undefined || Object.hasOwn(changes, name) || NOT_INHERITED.includes(name)) continue;
      text += `${name}=${value}\0`;
    }
  }
  for (const [name, value] of Object.entries(changes)) text += value === undefined ? `${name}\0` : `${name}=${value}\0`;
  return text;
}
