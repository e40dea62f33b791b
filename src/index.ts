export type { Duration } from './loop/duration.js';
export type { Signal } from './loop/signal-names.js';
