// What the translators of other supervisors' files have in common.
import { isAbsolute, relative } from 'node:path';
import type { Draft } from './draft.js';
import type { Source } from './text.js';
import type { Warnings } from './warnings.js';

/** What a translator is given. */
export interface Setting {
  readonly file: Source;
  /** The file's folder, from which the paths of a spec start. */
  readonly folder: string;
  /** Where the other tool would have been started, from which the paths of its file start. */
  readonly origin: string;
  /** The environment that the other tool would have had. */
  readonly env: NodeJS.ProcessEnv;
  readonly warnings: Warnings;
}

export interface Translation extends Draft {
  readonly tool: 'pm2' | 'supervisord';
  /** The other files that it was made from. */
  readonly included?: readonly Source[];
  /** Values that came from the environment and look like secrets. */
  readonly secrets?: readonly string[];
}

/** An absolute path as a spec has it: relative if it is within `folder`, so that the two can be moved together. */
export function pathFrom(folder: string, path: string): string {
  const inner = relative(folder, path);
  return /^\.\.(?:\/|$)/.test(inner) || isAbsolute(inner) || folder === '/' ? path : inner || '.';
}

/** Puts the home folder in place of a leading `~`. */
export function withHome(path: string, env: NodeJS.ProcessEnv): string {
  return path.replace(/^~(?=\/)/, () => env.HOME ?? '~');
}

/** The `cwd` of a child that runs in `path`. */
export function cwdFor({ folder }: Setting, path: string): string | undefined {
  return path === folder ? undefined : pathFrom(folder, path);
}

/** Leaves out what is undefined, so that the spec reads as one would write it. */
export function defined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The `startTimeout` of a child that may take `readyAfter` seconds, if the default is too short. */
export function startTimeoutFor(readyAfter: number | undefined): number | undefined {
  return readyAfter !== undefined && readyAfter >= 50 ? readyAfter + 10 : undefined;
}
