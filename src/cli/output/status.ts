import type { Report } from '../control/protocol.js';
import { Colour, type Paint } from './colour.js';
import { branches, formatAge, formatTable, oneLine } from './table.js';

const HEADINGS = ['ID', 'STATE', 'PID', 'UPTIME', 'RESTARTS', 'MEMORY', 'LAST EXIT', ''];

/** The table of `evisor status`. */
export function formatStatus(root: Report, paint: Paint): string {
  const rows = Array.from(
    branches(root, (node) => node.children),
    ([lead, node]) => [
      lead + node.id,
      paint(colourOf(node), node.state),
      String(node.pid ?? '-'),
      node.uptime === null ? '-' : formatAge(node.uptime),
      node === root ? '-' : String(node.restarts),
      node.memory === null ? '-' : `${(node.memory / 1024 ** 2).toFixed(1)} MiB`,
      oneLine(node.lastExit?.description ?? '-'),
      remark(node),
    ],
  );
  return formatTable([HEADINGS.map((heading) => heading && paint(Colour.bold, heading)), ...rows]);
}

function colourOf({ ok, state }: Report): number {
  if (ok) return state === 'running' ? Colour.green : Colour.dim;
  return state === 'stopped' ? Colour.red : Colour.yellow;
}

function remark({ nextRun, waitingFor, listen }: Report): string {
  if (nextRun !== null) return `next run in ${formatAge(Math.max(0, nextRun - Date.now() / 1000))}`;
  if (waitingFor !== null) return `waiting for ${oneLine(waitingFor)}`;
  return listen.length > 0 ? `on ${listen.join(', ')}` : '';
}
