export * from './report/errors.js';
export { type ChildExit, describeEvent, type SupervisorEvent, type SupervisorEventFields } from './report/events.js';
export type { AnyMethods, Calls, Casts, ChildHandle } from './handle.js';
export type { AutoShutdown, Restart, Strategy } from './machine/rules.js';
export type { Context, Mailbox, Run, Scope } from './spec/run.js';
export { listenFds, sdNotify } from './services/supervised.js';
export * from './spec/types.js';
export type { ChildKind, ChildState, ChildStatus, ExitSummary } from './report/status.js';
export { type RunOptions, Supervisor, type SupervisorEvents } from './supervisor.js';
