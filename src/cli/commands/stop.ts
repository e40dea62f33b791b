import { childCommand } from '../control/children.js';

export const command = childCommand('stop', 'stop children, which stay down until they are started');
