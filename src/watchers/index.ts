// The door of this layer: all that the supervisor may take from it.
export * from './address.js';
export * from './cron.js';
export * from './descriptors.js';
export * from './folder.js';
export * from './io.js';
export * from './periodic.js';
export * from './proc.js';
export * from './signal.js';
export * from './sockets.js';
export * from './stat.js';
export * from './timer.js';
export * from './transfer.js';
