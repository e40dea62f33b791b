import { identityOf, warnOfKeptGroup } from './identity.js';
import { launch } from './launch.js';
import type { SpawnOptions } from './options.js';
import { LINEAGE, newMark } from './orphans.js';
import type { Started } from './saved.js';
import { Plumbing } from './stdio.js';

/** Starts a program with checked options, or throws and leaves nothing open. */
export function start(program: string, words: string[], options: SpawnOptions): Started {
  const mark = options.detached ? undefined : newMark();
  const identity = identityOf(options, program);
  warnOfKeptGroup(options);
  const plumbing = new Plumbing(options, identity.uid, program);
  try {
    const { pid, lifeline } = launch(program, words, withMark(options, mark), identity, plumbing);
    const tether = options.detached ? undefined : { lifeline, mark };
    return { pid, tether, terminal: plumbing.master, ends: plumbing.ends };
  } catch (error) {
    plumbing.closeParentSide();
    throw error;
  } finally {
    plumbing.closeChildSide();
  }
}

function withMark(options: SpawnOptions, mark: string | undefined): SpawnOptions {
  if (mark === undefined) return options;
  const inherited = process.env[LINEAGE];
  return { ...options, env: { ...options.env, [LINEAGE]: inherited ? `${inherited} ${mark}` : mark } };
}
