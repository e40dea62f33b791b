import type { Kind, Launcher } from '../spec/plan.js';

/** A supervisor. It is never abandoned, since each of its children is if need be. */
export const supervisorKind: Kind = {
  name: 'supervisor',
  options: [
    'children',
    'template',
    'maxChildren',
    'strategy',
    'intensity',
    'autoShutdown',
    'parallelStart',
    'parallelStop',
  ],
  shutdownOptions: ['timeout'],
  killGrace: Infinity,
};

export const SUPERVISOR_LAUNCHER: Launcher = { awaits: 'its children', unproven: false };
