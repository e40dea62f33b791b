import { childCommand } from '../control/children.js';

export const command = childCommand('start', 'start children that are stopped, and wait until they are ready');
