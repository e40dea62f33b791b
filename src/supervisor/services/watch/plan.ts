import { resolve } from 'node:path';
import { isObject, outOfRange, toPath } from '../../../loop/index.js';
import { checkText, oneOrMany, type Reader, toFiniteSeconds } from '../../spec/reader.js';
import { alternatives } from './glob.js';

/** A child's `watch`, checked. It is plain data, so that an upgrade can compare two. */
export interface WatchPlan {
  /** The absolute folder that relative paths and patterns start from. Its name is never taken for a pattern. */
  readonly base: string;
  readonly paths: readonly string[];
  readonly ignore: readonly string[];
  /** Whether a folder among `paths` stands for all below it. */
  readonly deep: boolean;
  /** How long the files must have been left alone, in seconds. */
  readonly delay: number;
}

// Editors and builds write a file in several steps, and several files at a time.
const QUIET_TIME = 0.1;
const LONGEST_PATH = 4096;

export function readWatch(spec: Reader): WatchPlan | undefined {
  if (!spec.has('watch')) return undefined;
  const { cwd, watch } = spec.values;
  const base = resolve(cwd === undefined ? '' : toPath(cwd, 'cwd'));
  if (!isObject(watch)) {
    return { base, paths: spec.need('watch', oneOrMany(checkPattern)), ignore: [], deep: false, delay: QUIET_TIME };
  }
  return spec.within('watch', ['paths', 'ignore', 'delay'], (options) => ({
    base,
    paths: options.get('paths', checkPaths) ?? ['.'],
    ignore: options.get('ignore', oneOrMany(checkPattern)) ?? [],
    deep: true,
    delay: options.get('delay', toFiniteSeconds) ?? QUIET_TIME,
  }));
}

function checkPaths(value: unknown, name: string): string[] {
  const paths = oneOrMany(checkPattern)(value, name);
  if (paths.length === 0) throw outOfRange(name, 'at least one path or pattern', value);
  return paths;
}

function checkPattern(value: unknown, name: string): string {
  const text = checkText(value, name);
  if (text.length > LONGEST_PATH) throw outOfRange(name, `at most ${LONGEST_PATH} characters long`, value);
  // This throws for braces that would never be done with.
  alternatives(text);
  return text;
}
