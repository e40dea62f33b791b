// The door of this layer: all that the supervisor may take from it.
export * from './identity.js';
export * from './exec.js';
export * from './heart.js';
export * from './lines.js';
export * from './options.js';
export * from './outlet.js';
export * from './proof.js';
export * from './saved.js';
export * from './subprocess.js';
export * from './succession.js';
