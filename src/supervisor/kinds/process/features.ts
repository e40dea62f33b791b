import type { Feature } from './feature.js';
import { forwardSignals } from './forward-signals.js';
import { heldSockets } from './held-sockets.js';
import { maxMemory } from './max-memory.js';
import { notify } from './notify.js';
import { output } from './output.js';
import { probes } from './probes.js';
import { readyChannel } from './ready-channel.js';

/** Every hook is called in this order, which is also that of the descriptors that the features pass on. */
export const FEATURES: readonly Feature[] = [
  heldSockets,
  readyChannel,
  // These pass on no descriptor.
  notify,
  output,
  probes,
  maxMemory,
  forwardSignals,
];
