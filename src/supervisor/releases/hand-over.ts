// The giving side of a hand-over. inheritance.ts is the other.
import {
  checkBoolean,
  checkFunction,
  checkOptions,
  type Duration,
  isObject,
  toSeconds,
  wrongType,
} from '../../loop/index.js';
import {
  bequeath,
  checkMainThread,
  commandOf,
  currentHeart,
  holdSignals,
  type Keep,
  type Program,
  PROGRAM_OPTIONS,
  prove,
  releaseSignals,
} from '../../process/index.js';
import { busyFolder, holdLanes } from '../output/lanes.js';
import { saveLogFiles, tellLogLosses } from '../output/log-writer.js';
import { HandOverError } from '../report/errors.js';
import { messageOf } from '../report/wording.js';
import { save, suspend, unsuspend } from '../runtime/saved.js';
import type { Tree } from '../runtime/tree.js';
import { loopClock } from '../services/loop-clock.js';
import { type Ledger, ownVersions } from './ledger.js';
import { STATE_FORMAT, type State } from './state.js';

/** The options of `Supervisor.handOver()`. By default the new program is this one, read anew from the disk. */
export interface HandOverOptions extends Program {
  /** Its whole environment. Default: `process.env`. */
  env?: NodeJS.ProcessEnv | undefined;
  /** Also stops the processes, for the new program to start. Default: false. */
  restart?: boolean | undefined;
  /** Leaves the new release `'current'` until `commit()`. Default: false. */
  trial?: boolean | undefined;
  /** How long the new program has to prove itself. Default: 30 seconds. */
  timeout?: Duration | undefined;
  /** Awaited after the proof, before anything is stopped. A rejection calls the hand-over off. */
  before?: (() => unknown) | undefined;
  /**
   * Gives a JSON value for the new program's `inheritance()`, and calls `keep` for each descriptor that is to stay
   * open. It is called for the proof and again at the last moment, so it must change nothing.
   */
  data?: ((keep: Keep) => unknown) | undefined;
}

const OPTIONS = [...PROGRAM_OPTIONS, 'env', 'restart', 'trial', 'timeout', 'before', 'data'];
// An exec waits for every thread, and one that is stuck on a disk would hold it up for good.
const DISK_PATIENCE = 2;

let isUnderWay = false;

export async function handOver(tree: Tree, ledger: Ledger, options: HandOverOptions): Promise<never> {
  checkMainThread('handOver()');
  const { env = process.env, restart = false, trial = false, timeout = 30 } = checkOptions(options, 'options', OPTIONS);
  const { before = () => {}, data = () => undefined } = options;
  const command = commandOf(options, 'options');
  const seconds = toSeconds(timeout, 'options.timeout');
  if (!isObject(env)) throw wrongType('options.env', 'an object', env);
  for (const [name, flag] of Object.entries({ restart, trial })) checkBoolean(flag, `options.${name}`);
  for (const [name, hook] of Object.entries({ before, data })) checkFunction(hook, `options.${name}`);
  const checkRunning = (): void => {
    const state = tree.stateOf(tree.root);
    if (state !== 'running') throw new HandOverError(`${tree.name} is not running, but ${state}`);
  };
  const stateOf = (keep: Keep, restarted: string[], logs: State['logs']): State => {
    const about = { format: STATE_FORMAT, from: ownVersions(), id: tree.name, releases: ledger.list() };
    return { ...about, trial, restarted, logs, tree: save(tree, keep), data: data(keep) };
  };

  checkRunning();
  if (isUnderWay) throw new HandOverError('another hand-over is under way');
  isUnderWay = true;
  try {
    const proof = prove(command, env, stateOf(Number, [], []), seconds);
    const { objection, detail } = await proof.catch((error) => ({ objection: messageOf(error), detail: undefined }));
    if (objection !== undefined) throw new HandOverError(`the new runtime cannot take over: ${objection}`, detail);
    await before();
    checkRunning();
    const restarted = await suspend(tree, restart);
    try {
      await comeToRest();
      checkRunning();
      tellLogLosses();
      return bequeath(command, (keep) => [
        stateOf(keep, restarted, saveLogFiles()),
        { ...env, ...currentHeart()?.save(keep) },
      ]);
    } finally {
      holdLanes(false);
      releaseSignals();
      // One that fails to start is told of by its events, and is tried again.
      unsuspend(tree).catch(() => {});
    }
  } finally {
    isUnderWay = false;
  }
}

/** Resolves between two turns of the loop, with no signal caught and not acted on, and no log file being written. */
async function comeToRest(): Promise<void> {
  holdLanes(true);
  const deadline = loopClock.now() + DISK_PATIENCE;
  while (busyFolder() !== undefined) {
    if (loopClock.now() > deadline) throw new HandOverError(`a log file in ${busyFolder()} is on a disk that is stuck`);
    await new Promise<void>((resolve) => loopClock.after(0.001, resolve));
  }
  holdSignals();
  for (let turn = 0; turn < 3; turn++) await new Promise((resolve) => setImmediate(resolve));
}
