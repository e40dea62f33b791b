import type { UpgradeSummary } from '../../index.js';
import { oneLine } from './table.js';

const KINDS = ['added', 'replaced', 'removed', 'left'] as const;
const INDENT = 10;

/** What an upgrade does, with a line for each kind of change that it has. */
export function formatSummary(summary: UpgradeSummary): string {
  return KINDS.filter((kind) => summary[kind].length > 0)
    .map((kind) => `${kind.padEnd(INDENT)}${summary[kind].map(oneLine).join(', ')}\n`)
    .join('');
}
