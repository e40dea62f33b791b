// How a JSON value and some descriptors get from one program to the next in the same process.
import { accessSync, closeSync, constants, fstatSync, writeSync } from 'node:fs';
import { addon, Wait } from '../loop/addon.js';
import { child } from '../watchers/child.js';
import { spawned } from '../watchers/reaper.js';
import { exec, memoryFile, readMemoryFile, takeVariable } from './exec.js';
import { restoreOutlets, type SavedOutlets, saveOutlets } from './outlet.js';
import type { Keep } from './saved.js';

/** @internal What the last program of this process has left. */
export interface Estate {
  readonly state: unknown;
  /** This process is only to show that it could take over. The descriptors that the state names are not here. */
  readonly isProof: boolean;
}

/** @internal The frame around the state. Every version must be able to read it, if only to refuse what is inside. */
export interface Will {
  state: unknown;
  fds: number[];
  escort?: Escort;
  /** The pids of all that spawn() had started. */
  children?: number[];
  outlets?: SavedOutlets;
  /** Those that had come from the heart, and were being held. */
  signals?: number[];
}

type Escort = [pid: number, fd: number];

// Each holds the pid that it is meant for. The first goes on with the will's descriptor.
const HEIR = 'EVISOR_HAND_OVER';
/** @internal */
export const PROOF = 'EVISOR_PROOF';
// A proof's descriptors.
const WILL_FD = 3;
const VERDICT_FD = 4;
const FIRST_PLUG = 16;

let found: Estate | undefined;
const waiting: (() => void)[] = [];
let escort: Escort | undefined;
/** Signals from the heart, while there is no one to take them. */
let held: number[] | undefined;

/** @internal What this process was handed, until `settleEstate()`. */
export function estate(): Estate | undefined {
  const isProof = takeVariable(PROOF) !== undefined;
  const fd = isProof ? WILL_FD : Number(takeVariable(HEIR)?.[0] ?? -1);
  if (fd < 0) return found;
  const will = JSON.parse(readMemoryFile(fd)) as Will;
  closePlugs(fd, will.fds);
  closeSync(fd);
  for (const kept of isProof ? [VERDICT_FD] : will.fds) addon.closeOnExec(kept);
  restoreOutlets(will.outlets ?? []);
  waiting.push(() => reapUnclaimed(will.children ?? []));
  escort = will.escort;
  held = will.signals ?? [];
  return (found = { state: will.state, isProof });
}

/** @internal */
export function isProof(): boolean {
  return estate()?.isProof === true;
}

/** @internal The estate has been taken over, and signals have their handlers again. */
export function settleEstate(): void {
  found = undefined;
  for (const action of waiting.splice(0)) action();
  releaseSignals();
}

/** @internal Calls `action` now or, if there is an estate, once it is settled. */
export function afterEstate(action: () => void): void {
  if (estate()) waiting.push(action);
  else action();
}

/** @internal Sends this process a signal, as soon as that is safe. */
export function raise(signum: number): void {
  estate();
  if (held) held.push(signum);
  else addon.kill(process.pid, signum);
}

/** @internal From now on, signals wait for the next program or for `releaseSignals()`. */
export function holdSignals(): void {
  const out = new Int32Array(2);
  // Where tracing is forbidden, only those that come through the heart can be held.
  if (addon.startEscort(out) === 0) escort = [out[0], out[1]];
  held = [];
}

/** @internal */
export function releaseSignals(): void {
  if (escort) addon.endEscort(...escort);
  const signals = held ?? [];
  escort = held = undefined;
  for (const signum of signals) raise(signum);
}

/** @internal Becomes `command`, and leaves it what `save` gives. If that fails it throws, and nothing has changed. */
export function bequeath(command: string[], save: (keep: Keep) => [state: unknown, env: NodeJS.ProcessEnv]): never {
  const kept = new Set(escort?.slice(1));
  const [state, variables] = save((fd) => (kept.add(fd), fd));
  const will: Will = { state, fds: [...kept], escort, children: [...spawned], outlets: saveOutlets(), signals: held };
  const fd = memoryFile(JSON.stringify(will));
  try {
    const run = (words: string[]): never =>
      exec(words, { ...variables, [HEIR]: `${process.pid} ${fd}` }, [...kept, fd]);
    try {
      // Once the helper runs, there is no way back.
      accessSync(command[0], constants.X_OK);
      return run([addon.heartPath(), '--plug', String(fd), String(highestOf(fd, will.fds)), ...command]);
    } catch {
      // This evisor may have been uninstalled. If it is the command that has gone, this tells how.
      return run(command);
    }
  } finally {
    closeSync(fd);
  }
}

/** @internal What a proof answers. */
export interface Verdict {
  objection?: string;
  detail?: unknown;
}

/** @internal Ends a proof, which has succeeded unless there is an objection. */
export function endProof(verdict: Verdict = {}): never {
  writeSync(VERDICT_FD, JSON.stringify(verdict));
  return addon.exitNow(verdict.objection === undefined ? 0 : 1);
}

function highestOf(will: number, kept: number[]): number {
  return kept.reduce((one, other) => Math.max(one, other), will);
}

/** native/heart/plug.c has filled the gaps between the descriptors with copies of the will's. */
function closePlugs(will: number, kept: number[]): void {
  const { dev, ino } = fstatSync(will);
  const others = new Set([will, ...kept]);
  for (let fd = highestOf(will, kept); fd >= FIRST_PLUG; fd--) {
    if (others.has(fd)) continue;
    try {
      const file = fstatSync(fd);
      if (file.dev === dev && file.ino === ino) closeSync(fd);
    } catch {
      // This gap was left open.
    }
  }
}

/** Those that did not carry over, such as probes, died with their lifelines. */
function reapUnclaimed(pids: number[]): void {
  for (const pid of pids) {
    const isThere = addon.waitChild(pid, Wait.peek | Wait.exits, new Int32Array(1)) >= 0;
    if (isThere && !spawned.has(pid)) child(pid, null, { keepalive: false });
  }
}
