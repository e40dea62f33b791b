import { childCommand } from '../control/children.js';

export const command = childCommand('reload', 'replace children without a gap; if a new run fails, the old stays');
