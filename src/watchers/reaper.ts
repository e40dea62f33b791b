import type { Channel } from 'node:diagnostics_channel';
import { addon, Wait } from '../loop/addon.js';
import { READ } from '../loop/constants.js';
import type { Engine } from '../loop/engine.js';
import { Errno, systemError } from '../loop/errors.js';
import { Hook } from '../loop/hook.js';
import { Shared } from '../loop/shared.js';
import { onSignal } from '../loop/signal-hub.js';
import { toSignalNumber } from '../loop/signal-names.js';
import { otherChildren } from './proc.js';
import { hasEnded } from './wait-status.js';

/** A wish to hear of one child, or of any for pid 0. */
export interface Claim {
  readonly pid: number;
  readonly trace: boolean;
  /** `status` is undefined if other code has reaped the child, and taken its status along. */
  tell(pid: number, status: number | undefined): void;
}

/** The unreaped children that spawn() has started on this thread. */
export const spawned = new Set<number>();

// Whichever of the thread's loops notices a child first tells all who have claimed it.
const claims = new Map<number, Set<Claim>>();
// child_process children whose exits have been told, and that libuv has yet to reap.
const toldEarly = new Set<number>();
let tracing = 0;
const status = new Int32Array(1);
const sigchld = new Shared((engine) => ({ close: onSignal(engine, toSignalNumber('CHLD', 'signal'), collectAll) }));

/** Begins to wait, on that loop. Returns the function that ends it. */
export function claimChild(engine: Engine, claim: Claim): () => void {
  const { pid } = claim;
  const found = pid === 0 ? 0 : addon.waitChild(pid, Wait.peek | Wait.exits, status);
  if (found < 0) {
    const reason = 'it is not a child that this thread started, or it has been reaped already';
    throw systemError(found, 'waitid', `cannot watch pid ${pid}`, reason);
  }
  const stopWaking = (pid > 0 && !claim.trace && wakeByPidfd(engine, pid)) || wakeBySignal(engine, pid);
  if (!claims.has(pid)) {
    claims.set(pid, new Set());
    if (!spawned.has(pid)) addon.followNodeChildren(pid, onNodeExit);
    if (pid === 0) newNodeChildren().subscribe(onNewNodeChild);
  }
  const ofPid = claims.get(pid)!.add(claim);
  tracing += Number(claim.trace);
  return () => {
    tracing -= Number(claim.trace);
    stopWaking();
    ofPid.delete(claim);
    if (ofPid.size > 0) return;
    claims.delete(pid);
    if (pid === 0) newNodeChildren().unsubscribe(onNewNodeChild);
  };
}

function wakeByPidfd(engine: Engine, pid: number): (() => void) | undefined {
  const fd = addon.openPidfd(pid);
  if (fd < 0) return undefined;
  const hook = Hook.io(engine, fd, READ, () => collect(pid));
  return () => {
    hook.stop();
    addon.close(fd);
  };
}

function wakeBySignal(engine: Engine, pid: number): () => void {
  return sigchld.use(engine, () => {
    // The signal may have come before there was a handler.
    const firstLook = Hook.timer(engine, 0, 0, () => (pid === 0 ? collectAll() : collect(pid)));
    return () => firstLook.stop();
  });
}

function collectAll(): void {
  for (;;) {
    const pid = addon.waitChild(0, Wait.peek | Wait.exits | (tracing > 0 ? Wait.trace : 0), status);
    if (pid === 0 || (pid < 0 && claims.size === Number(claims.has(0)))) return;
    if (pid < 0 || !collect(pid)) break;
  }
  // The kernel keeps showing a child that is not ours to take, which hides the others.
  const pids = new Set([...claims.keys(), ...(claims.has(0) ? otherChildren('this') : [])]);
  for (const pid of pids) if (pid > 0) collect(pid);
}

/** Tells of what has happened to a child, if anything. Returns whether that was taken from the kernel. */
function collect(pid: number): boolean {
  const named = [...(claims.get(pid) ?? [])];
  const all = [...named, ...(claims.get(0) ?? [])];
  if (all.length === 0) return false;
  const tracers = all.filter((claim) => claim.trace);
  const found = addon.waitChild(pid, Wait.peek | Wait.exits | (tracers.length > 0 ? Wait.trace : 0), status);
  if (found === Errno.ECHILD) {
    spawned.delete(pid);
    tell(named, pid, undefined);
  }
  if (found <= 0) return false;

  if (!hasEnded(status[0])) {
    if (addon.waitChild(pid, Wait.trace, status) > 0) tell(tracers, pid, status[0]);
    return true;
  }
  if (!spawned.delete(pid) && addon.followNodeChildren(pid, onNodeExit)) {
    // libuv must reap its own children, but it cannot while run() blocks.
    const audience = toldEarly.has(pid) ? named : all;
    toldEarly.add(pid);
    tell(audience, pid, status[0]);
    return false;
  }
  addon.waitChild(pid, Wait.exits, status);
  tell(all, pid, status[0]);
  return true;
}

function onNodeExit(pid: number, status: number): void {
  const any = toldEarly.delete(pid) ? [] : (claims.get(0) ?? []);
  tell([...(claims.get(pid) ?? []), ...any], pid, status);
}

function tell(audience: Claim[], pid: number, status: number | undefined): void {
  // The newest goes first into the queue, so the oldest is called first, as in libev.
  for (const claim of audience.reverse()) claim.tell(pid, status);
}

function newNodeChildren(): Channel {
  return process.getBuiltinModule('node:diagnostics_channel').channel('child_process');
}

function onNewNodeChild(message: unknown): void {
  // It is announced just before it has a pid.
  process.nextTick(() => {
    const { pid } = (message as { process: { pid?: number } }).process;
    if (pid) addon.followNodeChildren(pid, onNodeExit);
  });
}
