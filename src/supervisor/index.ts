export * from './report/errors.js';
export { type ChildExit, describeEvent, type SupervisorEvent, type SupervisorEventFields } from './report/events.js';
export type { AnyMethods, Calls, Casts, ChildHandle } from './handle.js';
export type { AutoShutdown, Restart, Strategy } from './machine/rules.js';
export { Ignore, Shutdown } from './kinds/endings.js';
export type { UpgradeSummary } from './machine/difference.js';
export type { Context, Mailbox, Run, Scope, Terminal } from './spec/run.js';
export { listenFds, sdNotify } from './services/supervised.js';
export * from './spec/types.js';
export type { ChildKind, ChildState, ChildStatus, ExitSummary } from './report/status.js';
export {
  type RunOptions,
  type StartOptions,
  Supervisor,
  type SupervisorEvents,
  type UpgradeOptions,
} from './supervisor.js';
export type { LogFile, LogOptions, Rotation } from './spec/log.js';
export type { Size } from './spec/size.js';
export type { BulkEvents, OutputBlock } from './report/publisher.js';
export { flushLogFiles, LogWriter, type LogWriterOptions } from './output/log-writer.js';
export { measureUsage, type Usage } from './usage/usage.js';
export { type EnvFileOptions, type EnvFileWarning, readEnvFile } from './services/env/env-file.js';
export { FileError, readTextFile } from './services/env/text.js';
export { MetricsServer, type SavedMetrics, serveMetrics } from './metrics/server.js';
export type { HandOverOptions } from './releases/hand-over.js';
export { type Inheritance, inheritance } from './releases/inheritance.js';
export type { Release, Versions } from './releases/ledger.js';
