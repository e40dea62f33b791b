import type { Report } from '../control/protocol.js';
import { Colour, type Paint } from './colour.js';
import { branches, formatAge, formatTable, oneLine, widthOf } from './table.js';

const HEADINGS = ['ID', 'STATE', 'PID', 'UPTIME', 'RESTARTS', 'CPU', 'MEMORY', 'LAST EXIT', ''];
const CPU = HEADINGS.indexOf('CPU');
const BUSIEST = 5;

/** The table of `evisor status`, for a terminal that has `columns`, or else for a script. */
export function formatStatus(root: Report, paint: Paint, columns?: number): string {
  const nodes = [...branches(root, (node) => node.children)];
  const rows = [
    HEADINGS.map((heading) => heading && paint(Colour.bold, heading)),
    ...nodes.map(([lead, node]) => [
      lead + oneLine(node.id),
      paint(colourOf(node), node.state),
      String(node.pid ?? '-'),
      node.uptime === null ? '-' : formatAge(node.uptime),
      node === root ? '-' : String(node.restarts),
      percent(node.cpu),
      node.memory === null ? '-' : `${(node.memory / 1024 ** 2).toFixed(1)} MiB`,
      oneLine(node.lastExit?.description ?? '-'),
      remark(node),
    ]),
  ];
  if (columns !== undefined) return fit(rows, columns);
  // Scripts count on the columns that there have always been.
  return formatTable(rows.map((row) => row.toSpliced(CPU, 1))) + busiest(nodes.map(([, node]) => node));
}

/** The words at the end of a row go below it if they do not fit. */
function fit(rows: string[][], columns: number): string {
  const whole = formatTable(rows);
  if (whole.split('\n').every((line) => widthOf(line) <= columns)) return whole;
  const lines = formatTable(rows.map((row) => [...row.slice(0, -2), '.'])).split('\n');
  const place = (row: string[], index: number): string => {
    const figures = lines[index].slice(0, -1);
    const words = row
      .slice(-2)
      .filter((cell) => cell && cell !== '-')
      .join('; ');
    if (widthOf(figures + words) <= columns) return `${(figures + words).trimEnd()}\n`;
    if (index === 0) return `${figures.trimEnd()}\n`;
    const lead = /^(?:[│ ] {2})*(?:[├└]─ )?/.exec(row[0])![0].replace('├─', '│ ').replace('└─', '  ');
    return `${figures.trimEnd()}\n${lead}  ${words}\n`;
  };
  return rows.map(place).join('');
}

function busiest(nodes: Report[]): string {
  const measured = nodes.filter(({ cpu }) => typeof cpu === 'number').sort((one, other) => other.cpu! - one.cpu!);
  if (measured.length === 0) return '';
  const named = measured.slice(0, BUSIEST).map(({ id, path, cpu }) => `${oneLine(path || id)} ${percent(cpu)}`);
  return `\nCPU: ${named.join(', ')}${measured.length > BUSIEST ? ', and no other above that' : ''}\n`;
}

function percent(cpu: number | null | undefined): string {
  return typeof cpu === 'number' ? `${Math.round(cpu)}%` : '-';
}

export function colourOf({ ok, state }: Report): number {
  if (ok) return state === 'running' ? Colour.green : Colour.dim;
  return state === 'stopped' ? Colour.red : Colour.yellow;
}

function remark(node: Report): string {
  return [doing(node), node.statusText && `says "${oneLine(node.statusText)}"`].filter(Boolean).join('; ');
}

function doing({ nextRun, waitingFor, listen }: Report): string {
  if (nextRun !== null) return `next run in ${formatAge(Math.max(0, nextRun - Date.now() / 1000))}`;
  if (waitingFor !== null) return `waiting for ${oneLine(waitingFor)}`;
  return listen.length > 0 ? `on ${oneLine(listen.join(', '))}` : '';
}
