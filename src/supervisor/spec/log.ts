import { checkBoolean, checkInteger, isObject, outOfRange, toPath, wrongType } from '../../loop/index.js';
import { checkText, oneOrMany, Reader } from './reader.js';
import { type Size, toBytes } from './size.js';

/** When a log file is begun anew, and how many of the old ones stay. */
export interface Rotation {
  /** The file is renamed to `FILE.1` before it would grow past this. Default: never. */
  maxSize?: Size | undefined;
  /** How many old files stay, from `FILE.1`, the newest, to `FILE.N`. Default: 5. */
  keep?: number | undefined;
}

/**
 * A log file. A relative path is taken from the child's `cwd`. In it, `{instance}` is the number of the instance, and
 * `{instance-1}` counts from 0. `/dev/stdout` and `/dev/stderr` are the supervisor's own, and `/dev/null` is nowhere.
 */
export type LogFile = string | URL | (Rotation & { path: string | URL });

/** Where a process's output is written. A stream that has no file goes where it would without `log`. */
export interface LogOptions extends Rotation {
  /** For stdout, and for stderr too unless there is an `errorFile`. */
  file?: LogFile | readonly LogFile[] | undefined;
  /** For stderr. */
  errorFile?: LogFile | readonly LogFile[] | undefined;
  /** Begins each line in the files with the time: ISO 8601 in UTC, or local in a Day.js format such as `'HH:mm:ss: '`. */
  timestamps?: boolean | string | undefined;
}

/** A log file, checked. Its path is absolute, and may have `{instance}` in it. */
export interface FilePlan {
  readonly path: string;
  readonly maxSize: number;
  readonly keep: number;
}

/** Where one stream goes. */
export interface Route {
  readonly files: readonly FilePlan[];
  /** The supervisor's own streams that get it. */
  readonly own: readonly ('stdout' | 'stderr')[];
}

/** The option `log`, checked. */
export interface LogPlan {
  readonly stdout: Route;
  readonly stderr: Route;
  readonly timestamps: boolean | string;
}

const ROTATION = ['maxSize', 'keep'];
const MOST_KEPT = 10_000;
const OWN_STREAM = /^\/(?:dev\/(?:stdout|stderr)|(?:dev|proc\/self)\/fd\/[12])$/;
const INSTANCE = /\{instance([+-]\d{1,9})?\}/g;

/** Reads `log`. `resolve` makes a path absolute. */
export function readLog(spec: Reader, resolve: (path: string) => string): LogPlan | undefined {
  const plan = spec.get('log', (value, name) => {
    const isPath = typeof value === 'string' || value instanceof URL;
    if (!isPath && !isObject(value)) throw wrongType(name, 'a path, or an object with a file', value);
    const log = new Reader(isPath ? { file: toPath(value, name) } : value, spec.owner, 'log.');
    return readOptions(log.allow(['file', 'errorFile', 'timestamps', ...ROTATION]), resolve);
  });
  for (const stream of ['stdout', 'stderr'] as const) {
    const isPiped = (spec.values[stream] ?? 'pipe') === 'pipe';
    const isNamed = stream === 'stdout' || (isObject(spec.values.log) && spec.values.log.errorFile !== undefined);
    if (plan?.[stream].files.length && isNamed && !isPiped) spec.refuse('log', `needs ${stream} to be 'pipe'`);
  }
  return plan;
}

/** The path of a log file for one instance. A child without `instances` is number 1. */
export function pathFor({ path }: FilePlan, instance = 1): string {
  return path.replace(INSTANCE, (_, offset: string = '0') => String(instance + Number(offset)));
}

function readOptions(log: Reader, resolve: (path: string) => string): LogPlan {
  if (!log.has('file') && !log.has('errorFile')) throw new TypeError(`${log.name} needs a file or an errorFile`);
  const rotation = readRotation(log);
  const route = (key: string): Route | undefined => {
    const readFile = (value: unknown, name: string): FilePlan => {
      if (!isObject(value) || value instanceof URL) return { path: resolve(checkFilePath(value, name)), ...rotation };
      const file = new Reader(value, log.owner, `log.${key}.`).allow(['path', ...ROTATION]);
      return { path: resolve(file.need('path', checkFilePath)), ...readRotation(file, rotation) };
    };
    const files = log.get(key, oneOrMany(readFile));
    return files && toRoute(files);
  };
  const stdout = route('file');
  return {
    stdout: stdout ?? { files: [], own: ['stdout'] },
    stderr: route('errorFile') ?? stdout!,
    timestamps: log.get('timestamps', checkTimestamps) ?? false,
  };
}

export function readRotation(options: Reader, defaults = { maxSize: Infinity, keep: 5 }): Omit<FilePlan, 'path'> {
  return {
    maxSize: options.get('maxSize', toBytes) ?? defaults.maxSize,
    keep: options.get('keep', (value, name) => checkInteger(value, name, 0, MOST_KEPT)) ?? defaults.keep,
  };
}

function toRoute(given: readonly FilePlan[]): Route {
  const files = [...new Map(given.map((file) => [file.path, file])).values()];
  const own = files.filter(({ path }) => OWN_STREAM.test(path));
  return {
    files: files.filter((file) => file.path !== '/dev/null' && !own.includes(file)),
    own: [...new Set(own.map(({ path }) => (/(?:stdout|1)$/.test(path) ? 'stdout' : 'stderr')))],
  };
}

function checkFilePath(value: unknown, name: string): string {
  const path = toPath(value, name);
  if (path.endsWith('/')) throw outOfRange(name, 'the path of a file, not of a folder', path);
  return path;
}

function checkTimestamps(value: unknown, name: string): boolean | string {
  if (typeof value !== 'string') return checkBoolean(value, name);
  if (/[\r\n]/.test(value) || !/YY|MM|DD|HH|hh|mm|ss/.test(checkText(value, name))) {
    throw outOfRange(name, "true, false or a format on one line, such as 'YYYY-MM-DD HH:mm:ss'", value);
  }
  return value;
}
