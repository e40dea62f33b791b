// How a JSON value and some descriptors get from one program to the next in the same process.
import { closeSync, writeSync } from 'node:fs';
import { addon } from '../loop/addon.js';
import { stateError } from '../loop/errors.js';
import { timer } from '../watchers/timer.js';
import { exec, memoryFile, readMemoryFile, takeVariable } from './exec.js';
import { spawn } from './subprocess.js';

/** Keeps a descriptor open through a hand-over, and gives the number that it has afterwards. */
export type Keep = (fd: number) => number;

/** @internal What the last program of this process has left. */
export interface Estate {
  readonly state: unknown;
  /** This process is only to show that it could take over. The descriptors that the state names are not here. */
  readonly isProof: boolean;
}

/** The frame around the state. Every version must be able to read it, if only to refuse what is inside. */
interface Will {
  state: unknown;
  fds: number[];
  escort?: Escort;
}

type Escort = [pid: number, fd: number];

// Each holds the pid that it is meant for. The first goes on with the will's descriptor.
const HEIR = 'EVISOR_HAND_OVER';
const PROOF = 'EVISOR_PROOF';
// A proof's descriptors.
const WILL_FD = 3;
const VERDICT_FD = 4;
const LINES_KEPT = 20;

let found: Estate | undefined;
let escort: Escort | undefined;
/** Signals from the heart, while there is no one to take them. */
let held: number[] | undefined;

/** @internal What this process was handed, until `settleEstate()`. */
export function estate(): Estate | undefined {
  const isProof = takeVariable(PROOF) !== undefined;
  const fd = isProof ? WILL_FD : Number(takeVariable(HEIR)?.[0] ?? -1);
  if (fd < 0) return found;
  const will = JSON.parse(readMemoryFile(fd)) as Will;
  closeSync(fd);
  for (const kept of isProof ? [VERDICT_FD] : will.fds) addon.closeOnExec(kept);
  escort = will.escort;
  held = [];
  return (found = { state: will.state, isProof });
}

/** @internal */
export function isProof(): boolean {
  return estate()?.isProof === true;
}

/** @internal The estate has been taken over, and signals have their handlers again. */
export function settleEstate(): void {
  found = undefined;
  releaseSignals();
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

/** @internal Whether the heart has passed on a signal that this program has yet to act on. */
export function hasHeldSignals(): boolean {
  return Boolean(held?.length);
}

/** @internal */
export function releaseSignals(): void {
  if (escort) addon.endEscort(...escort);
  const signals = held ?? [];
  escort = held = undefined;
  for (const signum of signals) raise(signum);
}

/** @internal Becomes `command`, and leaves it what `save` gives. If that fails it throws, and nothing has changed. */
export function bequeath(
  command: string[],
  save: (keep: Keep) => [state: unknown, env: Record<string, string>],
): never {
  const kept = new Set(escort?.slice(1));
  const [state, variables] = save((fd) => (kept.add(fd), fd));
  const fd = memoryFile(JSON.stringify({ state, fds: [...kept], escort } satisfies Will));
  try {
    return exec(command, { ...variables, [HEIR]: `${process.pid} ${fd}` }, [...kept, fd]);
  } finally {
    closeSync(fd);
  }
}

/** @internal Runs `command` in a process of its own, and rejects with the cause unless it accepts the state. */
export async function prove([file, ...args]: string[], state: unknown, seconds: number): Promise<void> {
  const fds = [memoryFile(JSON.stringify({ state, fds: [] } satisfies Will))];
  try {
    fds.push(memoryFile(''));
    const proof = spawn(file, args, { stdin: 'ignore', stdout: 'ignore', fds, pidEnv: PROOF });
    const lines: string[] = [];
    proof.on('stderr', (line) => lines.push(line) > LINES_KEPT && lines.shift());
    const deadline = timer(seconds, 0, () => void proof.kill('SIGKILL', { expected: true }));
    const { code, signal, expected } = await proof.exited;
    deadline.stop();
    const verdict = readMemoryFile(fds[1]);
    if (verdict === 'ok' && code === 0) return;
    const end = expected ? `gave no answer in ${seconds}s` : signal ? `was killed by ${signal}` : `exited with ${code}`;
    const cause = verdict.startsWith('no ')
      ? verdict.slice(3)
      : [`it ${end} before it had read the state`, ...lines.filter(Boolean)].join('\n  ');
    throw stateError('ERR_HAND_OVER', cause);
  } finally {
    for (const fd of fds) closeSync(fd);
  }
}

/** @internal Ends a proof, which has succeeded unless there is an objection. */
export function endProof(objection?: string): never {
  writeSync(VERDICT_FD, objection === undefined ? 'ok' : `no ${objection}`);
  return addon.exitNow(objection === undefined ? 0 : 1);
}
