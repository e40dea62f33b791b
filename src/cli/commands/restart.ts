import { childCommand } from '../control/children.js';

export const command = childCommand('restart', 'stop children and start them again');
