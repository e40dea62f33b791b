// All that a Supervisor needs once it has been made.
export { handOver } from '../releases/hand-over.js';
export { checkReleases, Ledger } from '../releases/ledger.js';
export { takeOver } from '../releases/take-over.js';
export { Listeners } from '../report/listeners.js';
export { Tree } from '../runtime/tree.js';
