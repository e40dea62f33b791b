import { loadAddon } from './load.js';

/** A result that is `-errno` when the call fails. */
type Result = number;

/** Native watchers that have no parameters. `clock` reports jumps of the wall clock. */
export const Kind = { idle: 4, prepare: 5, check: 6, fork: 7, clock: 8 } as const;
/**
 * What Node's loop asks for: events that were fed meanwhile, the prepare watchers, the earliest deadline, or all that
 * follows a wake-up. That is `dispatchBusy` if Node had events of its own.
 */
export const Phase = { catchUp: 0, prepare: 1, arm: 2, dispatch: 3, dispatchBusy: 4 } as const;
/** Flags for `waitChild`: leave the status in place; report exits; report stops and continues. */
export const Wait = { peek: 1, exits: 2, trace: 4 } as const;
/** Set among the events of a batch when libev has stopped the watcher, and its slot is free again. */
export const ENDED = 0x40;

/** The functions of native/. A `loop`, a `hub` and a `slot` are small integers that the addon hands out. */
interface Addon {
  openLoop(backends: number): Result;
  closeLoop(loop: number): void;
  /** Has Node's loop drive this one. */
  drive(loop: number, runPhase: (phase: number) => void): void;
  /** `busy`: there are pending events. `unarmed`: the earliest deadline may have changed. */
  setDriverState(alive: boolean, busy: boolean, unarmed: boolean): void;
  /** libuv's cached time, which moves on with each of Node's iterations. */
  nodeTime(): number;
  wallTime(): number;
  monotonic(): number;
  libevVersion(): string;
  epollFd(loop: number): number;
  /** How often libev has replaced its epoll descriptor. */
  rebuilds(loop: number): number;
  /** Collects the events of the `PREPARE` or the `FORK` watchers. */
  gather(loop: number, event: number): void;
  /** Readies the loop for a wait on its epoll descriptor. True if it has work already. */
  settle(loop: number): boolean;
  /** Collects what is due, after someone else has waited. Idle watchers are left out unless `idle`. */
  poll(loop: number, idle: boolean): void;
  /** Waits, and collects what is due. False if nothing came within `limit` seconds, unless that is 0. */
  wait(loop: number, limit: number): boolean;
  feedFd(loop: number, fd: number, revents: number): void;
  /** Moves the collected pairs of slot and events to `out`, in libev's order, if they fit. Gives their length. */
  take(loop: number, out: Int32Array): number;
  startIo(loop: number, priority: number, fd: number, events: number): Result;
  /** Sets the loop's one timer for a time on the monotonic clock, or stops it for Infinity. */
  setTimer(loop: number, at: number): void;
  startPeriodic(loop: number, offset: number, interval: number): Result;
  start(loop: number, priority: number, kind: number): Result;
  stop(loop: number, slot: number): void;
  /** A number that no other async watcher of the process has had. */
  newToken(): number;
  startAsync(loop: number, token: number): Result;
  sendAsync(token: number): void;
  isAsyncSent(loop: number, slot: number): boolean;
  periodicAt(loop: number, slot: number): number;
  /** Gives the error to Node's `uncaughtException` handling, now. */
  raiseUncaught(error: unknown): void;

  openSignals(): Result;
  closeSignals(hub: number): void;
  /** Readable when a watched signal has arrived. */
  signalsFd(hub: number): number;
  watchSignal(hub: number, signum: number): Result;
  unwatchSignal(hub: number, signum: number): void;
  readSignals(hub: number, out: Int32Array): number;
  /** `SIGRTMIN`, which depends on the C library. */
  firstRealTimeSignal(): number;

  /** Never blocks. Gives the pid of a child of this thread with its wait status in `status[0]`, or 0. */
  waitChild(pid: number, how: number, status: Int32Array): Result;
  openPidfd(pid: number): Result;
  /** Has `onExit` told when libuv reaps that child of its own, or any for 0. False if it has no such child. */
  followNodeChildren(pid: number, onExit: (pid: number, status: number) => void): boolean;
  /** The pids of this or the main thread's children, each before a space, but for those that have a lifeline here. */
  untetheredChildren(ofMainThread: boolean): string;
  setSubreaper(on: boolean): Result;
  isSubreaper(): boolean;
  processGroup(pid: number): Result;
  kill(pid: number, signum: number): Result;
  /** Blocks. For a child that has just been spawned, and cannot be watched. */
  killAndReap(pid: number): void;
  isMainThread(): boolean;

  pipe(out: Int32Array): Result;
  /** A pipe of which only `out[parentEnd]` is non-blocking. */
  childPipe(parentEnd: number, out: Int32Array): Result;
  /** The master, which is non-blocking, and the slave. */
  openPty(out: Int32Array): Result;
  resizePty(fd: number, columns: number, rows: number): Result;
  resizePipe(fd: number, size: number): Result;
  isHungUp(fd: number): boolean;
  duplicate(fd: number): Result;
  /** The addon closes the descriptors that it made for evisor's own use when the thread ends, unless this did. */
  close(fd: number): Result;
  read(fd: number, buffer: Uint8Array): Result;
  write(fd: number, bytes: Uint8Array): Result;
  openInotify(): Result;
  /** Closes one that has no watches left, without blocking. */
  retireInotify(fd: number): void;
  addInotifyWatch(fd: number, path: Uint8Array, mask: number): Result;
  removeInotifyWatch(fd: number, watch: number): void;

  /** `host` is a numeric address, or a socket's path when `port` is -1. */
  socket(host: string, port: number, type: number): Result;
  setSocketOption(fd: number, level: number, option: number, value: number): Result;
  bind(fd: number, host: string, port: number): Result;
  connect(fd: number, host: string, port: number): Result;
  listen(fd: number, backlog: number): Result;
  accept(fd: number): Result;
  /** Gives the pending errno, which is positive, or 0. */
  socketError(fd: number): Result;
  shutdown(fd: number, how: number): Result;
  socketAddress(fd: number, ofPeer: boolean, result: Int32Array): string;
  sendTo(fd: number, bytes: Uint8Array, host: string, port: number): Result;
  /** Gives the sender. `result` gets the size or -errno, and whether the datagram was cut short. */
  receiveFrom(fd: number, buffer: Uint8Array, result: Int32Array): string;
  /** As `read` and `write`, but quicker on a socket, and without SIGPIPE. */
  readSome(fd: number, buffer: Uint8Array): Result;
  writeSome(fd: number, bytes: Uint8Array): Result;
  setBlocking(fd: number, blocking: boolean): Result;
  socketPair(out: Int32Array): Result;
  /** Writes to a socket without blocking, whatever its flags. */
  send(fd: number, bytes: Uint8Array): Result;
  /** The same, with a copy of `passed`. */
  sendDescriptor(fd: number, bytes: Uint8Array, passed: number): Result;
  /** Reads from a Unix socket without blocking. `passed[0]` gets the descriptor that came along, or -1. */
  receiveDescriptor(fd: number, buffer: Uint8Array, passed: Int32Array): Result;
  unreadBytes(fd: number): Result;
  /** The pid and the user of whoever connected to a Unix socket. */
  peerOf(fd: number, out: Int32Array): Result;
  /** A Unix datagram socket that learns who each sender is. */
  bindDatagram(path: string): Result;
  /** Gives the datagram's whole size, which may exceed the buffer's, with its sender in `uid[0]`. */
  receiveDatagram(fd: number, buffer: Uint8Array, uid: Int32Array): Result;
  sendDatagram(path: string, text: string): Result;

  /** `files` (tried in turn), `argv` and `env` are strings that each end in a NUL. Gives the pid. */
  spawn(
    files: string,
    argv: string,
    env: string,
    cwd: string,
    fds: Int32Array,
    groups: Int32Array,
    fields: Int32Array,
  ): Result;
  /** Whether the C library's environment has it. */
  hasVariable(name: string): boolean;
  /** By name, or by uid if that is ''. Gives name, NUL and home, or ''. `out` gets 0 or -errno, the uid and the gid. */
  findUser(name: string, uid: number, out: Int32Array): string;
  /** `out` gets 0 or -errno, and the gid. */
  findGroup(name: string, out: Int32Array): boolean;
  /** The number of a user's groups, with `gid` among them, or -errno. They are in `out` if they fit. */
  groupsOf(name: string, gid: number, out: Int32Array): number;
  /** During the call, this thread has that user's access to files, if it is allowed to. */
  asUser(uid: number, gid: number, call: () => void): void;
  /** EBUSY: other threads did not go quiet within `patience` seconds. EDEADLK: one of them is a worker. */
  fork(patience: number, parentDeathSignal: number): Result;
  exitNow(code: number): never;

  /** Returns only if it fails. `argv` and `env` are as for `spawn`, and the `kept` descriptors stay open. */
  exec(argv: string, env: string, kept: Int32Array, blockSignals: boolean): Result;
  memoryFile(): Result;
  closeOnExec(fd: number): Result;
  /** Takes charge of a child that this process's last program spawned, and of its descriptors. */
  adoptChild(pid: number, tethered: boolean, fds: Int32Array): void;
  /** Where the heart's program should be: beside the addon. */
  heartPath(): string;
  /** Has a helper hold back the signals that would end this process. `out` gets its pid and its descriptor. */
  startEscort(out: Int32Array): Result;
  /** Blocks until the helper has ended, and so has let the signals go. */
  endEscort(pid: number, fd: number): void;
  /** Blocks. Gives the number of those that would not die. */
  killDescendants(): number;
  /** Starts a thread that sleeps until `link` ends, and a second later kills all descendants and exits with `status`. */
  startWidow(link: number, status: number): Result;
}

export const addon = loadAddon() as Addon;
