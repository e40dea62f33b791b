/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export * from './loop/constants.js';
export type { Duration } from './loop/duration.js';
export type { Backend, RunMode } from './loop/engine.js';
export type { SystemError } from './loop/errors.js';
export { Loop, loop, time, type ErrorHandler, type LoopOptions } from './loop/loop.js';
export type { Signal } from './loop/signal-names.js';
export { libevVersion } from './loop/version.js';

export type { Address } from './watchers/address.js';
export { asyncWatcher, AsyncWatcher, sendAsync } from './watchers/async.js';
export { check, CheckWatcher } from './watchers/check.js';
export { child, ChildWatcher, type ChildWatcherOptions } from './watchers/child.js';
export { closeFd, pipe, socketPair, type Descriptor } from './watchers/descriptors.js';
export { embed, EmbedWatcher } from './watchers/embed.js';
export { fork, ForkWatcher } from './watchers/fork.js';
export { idle, IdleWatcher } from './watchers/idle.js';
export { io, IoWatcher } from './watchers/io.js';
export { once } from './watchers/once.js';
export type { Callback, WatcherOptions } from './watchers/options.js';
export { periodic, PeriodicWatcher } from './watchers/periodic.js';
export { prepare, PrepareWatcher } from './watchers/prepare.js';
export { signal, SignalWatcher } from './watchers/signal.js';
export type { BindOptions, ConnectOptions, ListenOptions, UdpOptions } from './watchers/socket-options.js';
export {
  accept,
  connect,
  listen,
  localAddress,
  localPort,
  peerAddress,
  shutdown,
  socketError,
  udp,
} from './watchers/sockets.js';
export { stat, StatWatcher, type StatWatcherOptions } from './watchers/stat.js';
export { timer, TimerWatcher } from './watchers/timer.js';
export { read, receiveFrom, sendTo, write, type Datagram } from './watchers/transfer.js';
export type { Exit } from './watchers/wait-status.js';
export { Watcher } from './watchers/watcher.js';
export type { When } from './watchers/when.js';

export { ForeignLink, integrate, type ForeignLoop, type ForeignWait, type ReadyFd } from './foreign/integrate.js';

export type { Program } from './process/exec.js';
export { withHeart, type Heart, type HeartOptions } from './process/heart.js';
export { forkProcess, type ForkOptions } from './process/fork-process.js';
export type { IdentityOptions } from './process/identity.js';
export type { SpawnOptions, Stdio, TerminalSize } from './process/options.js';
export { reapOrphans, type OrphanReaper } from './process/orphans.js';
export { standardOutlet, type Outlet } from './process/outlet.js';
export type { Keep } from './process/saved.js';
export {
  spawn,
  Subprocess,
  type KillOptions,
  type SignalTarget,
  type StopOptions,
  type SubprocessEvents,
  type SubprocessExit,
} from './process/subprocess.js';
export * from './supervisor/index.js';
