// The door of this layer: all that the supervisor may take from it.
export * from './addon.js';
export * from './arguments.js';
export * from './constants.js';
export * from './duration.js';
export * from './errors.js';
export * from './promises.js';
export * from './signal-names.js';
export * from './lazy.js';
export { packageRoot } from './load.js';
