import type { Feature } from './feature.js';
import { folder } from './folder.js';
import { forwardSignals } from './forward-signals.js';
import { heldSockets } from './held-sockets.js';
import { ipc } from './ipc.js';
import { maxMemory } from './max-memory.js';
import { notify } from './notify.js';
import { output } from './output.js';
import { ownPorts } from './own-ports.js';
import { probes } from './probes.js';
import { readyAfter } from './ready-after.js';
import { readyChannel } from './ready-channel.js';
import { restartAt } from './restart-at.js';
import { sharePorts } from './share-ports.js';
import { variables } from './variables.js';

/** Every hook is called in this order, which is also that of the descriptors that the features pass on. */
export const FEATURES: readonly Feature[] = [
  // First, since others build on the variables.
  variables,
  heldSockets,
  readyChannel,
  ipc,
  // These pass on no descriptor.
  notify,
  output,
  folder,
  sharePorts,
  ownPorts,
  probes,
  readyAfter,
  restartAt,
  maxMemory,
  forwardSignals,
];
