import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** A failure whose message is all that the user needs. */
export class BuildError extends Error {}

/** Runs a program, and gives its stdout. Its output is shown only if it fails. */
export function run(file, args, options) {
  const result = spawnSync(file, args, { cwd: root, encoding: 'utf8', maxBuffer: 1 << 28, ...options });
  if (result.status === 0) return result.stdout;
  const detail = result.error?.message ?? `${result.stdout ?? ''}${result.stderr ?? ''}`;
  throw new BuildError(`${[file, ...args].join(' ')} failed\n${detail}`);
}

/** Whether `target` is missing, or older than any of `sources` (files or folders), all relative to the root. */
export function isStale(target, sources) {
  if (!existsSync(join(root, target))) return true;
  const built = statSync(join(root, target)).mtimeMs;
  return sources.some((source) => newest(join(root, source)) > built);
}

function newest(path) {
  const stats = statSync(path);
  const inside = stats.isDirectory() ? readdirSync(path).map((name) => newest(join(path, name))) : [];
  return Math.max(stats.mtimeMs, ...inside);
}

export function say(message) {
  console.error(`evisor: ${message}`);
}

/** Runs a script's body, and reports a BuildError without a stack trace. */
export async function main(body) {
  try {
    await body();
  } catch (error) {
    if (!(error instanceof BuildError)) throw error;
    say(error.message);
    process.exitCode = 1;
  }
}
