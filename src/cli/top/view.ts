import { Colour, type Paint } from '../output/colour.js';
import { colourOf } from '../output/status.js';
import { formatAge, oneLine } from '../output/table.js';
import { type Board, type Row, sum } from './board.js';

interface Size {
  readonly columns: number;
  readonly rows: number;
}

interface Column {
  readonly heading: string;
  readonly width: number;
  cell(row: Row, paint: Paint): string;
}

const KEYS = '↑↓ choose   r restart   l reload   x stop   s start   q quit';
const BARS = '▁▂▃▄▅▆▇█';
const CYAN = 36;
const MAGENTA = 35;
const INVERSE = '\x1b[7m';
const NARROWEST_ID = 16;
const WIDEST_GRAPH = 40;
// The summary, the headings, the rule above the output, and the keys.
const FRAME = 4;
// Below this share of a core, a graph is not stretched to its full height.
const LITTLE_CPU = 25;
// Memory that stays the same is drawn at half the height.
const HEADROOM = 2;

/** How many rows of the table and how many lines of output there is room for. */
export function divide(board: Board, { rows }: Size): { table: number; output: number } {
  const room = Math.max(1, rows - FRAME);
  const table = Math.min(board.rows.length, Math.ceil((room * 2) / 3));
  return { table, output: room - table };
}

/** One string for each row of the screen. */
export function render(board: Board, size: Size, paint: Paint): string[] {
  const { table, output } = divide(board, size);
  const [idWidth, columns] = layOut(board, size.columns);
  // The terminal is told the column, since only it knows how wide the characters of an id are.
  const afterId = `\x1b[${idWidth + 1}G`;
  const formatRow = (row: Row): string => {
    const id = cut(row.lead + oneLine(row.node.id), idWidth, Math.floor(idWidth / 3)).padEnd(idWidth);
    const cells = columns.map((column) => `  ${column.cell(row, paint)}`).join('');
    return `${row.node === board.chosen ? INVERSE : ''}${id}\x1b[0m${afterId}${cells}`;
  };
  const headings = 'ID'.padEnd(idWidth) + columns.map(({ heading, width }) => `  ${heading.padEnd(width)}`).join('');
  const lines = output > 0 ? board.lines.slice(-output).map((line) => line.replaceAll('\t', '    ')) : [];
  const { remark } = board;
  return [
    summary(board, paint),
    paint(Colour.bold, headings),
    ...board.window(table).map(formatRow),
    paint(Colour.dim, cut(`── ${describeChosen(board)} `, size.columns).padEnd(size.columns, '─')),
    ...Array.from({ length: output }, (_, index) => lines[index] ?? ''),
    remark
      ? paint(remark.isTrouble ? Colour.red : Colour.yellow, cut(oneLine(remark.text), size.columns))
      : paint(Colour.dim, KEYS),
  ].slice(0, size.rows);
}

function summary({ rows }: Board, paint: Paint): string {
  if (rows.length === 0) return paint(Colour.bold, 'evisor');
  const root = rows[0].node;
  const leaves = rows.filter(({ node }) => node.kind !== 'supervisor');
  const running = `${leaves.filter(({ node }) => node.state === 'running').length} of ${leaves.length} running`;
  const usage = `CPU ${(sum(root, 'cpu') ?? 0).toFixed(1)}%   memory ${formatBytes(sum(root, 'memory'))}`;
  const state = root.ok ? paint(Colour.green, 'ready') : paint(Colour.yellow, 'not ready');
  return `${paint(Colour.bold, 'evisor')}   ${state}   ${running}   ${usage}`;
}

function describeChosen({ chosen }: Board): string {
  if (!chosen) return '';
  const { path, pid, waitingFor, lastExit } = chosen;
  const facts = [
    pid && `pid ${pid}`,
    waitingFor && `waiting for ${waitingFor}`,
    lastExit && `last run ${lastExit.description}`,
  ];
  return oneLine([path || 'all children', ...facts].filter(Boolean).join(' · '));
}

/** What is left over goes to the ids as far as they need it, and then to the graphs, which go first when it is narrow. */
function layOut({ rows }: Board, width: number): [idWidth: number, Column[]] {
  const widthOf = (columns: Column[]): number => columns.reduce((total, column) => total + column.width + 2, 0);
  const longest = rows.reduce((most, { lead, node }) => Math.max(most, lead.length + node.id.length), 2);
  const wanted = Math.min(longest, Math.max(NARROWEST_ID, Math.floor(width / 4)));
  const graph = Math.min(WIDEST_GRAPH, Math.floor((width - wanted - widthOf(columnsWith(0))) / 3));
  const columns = columnsWith(graph < 5 ? 0 : graph);
  while (columns.length > 1 && width - widthOf(columns) < Math.min(wanted, NARROWEST_ID / 2)) columns.pop();
  return [Math.max(1, Math.min(longest, width - widthOf(columns))), columns];
}

/** `graph` is the width of each graph with the space before it. */
function columnsWith(graph: number): Column[] {
  const count = graph - 1;
  const draw = (figures: number[], least: number): string => {
    const shown = figures.slice(-count);
    const top = Math.max(least, ...shown.filter(Number.isFinite));
    const bars = shown.map((figure) => BARS[Math.round((figure / top) * (BARS.length - 1))] ?? ' ');
    return graph === 0 ? '' : ` ${bars.join('').padStart(count)}`;
  };
  const increases = (counts: number[]): number[] => counts.map((now, at) => Math.max(0, now - (counts[at - 1] ?? now)));
  return [
    { heading: 'STATE', width: 8, cell: ({ node }, paint) => paint(colourOf(node), node.state.padEnd(8)) },
    {
      heading: '  CPU%',
      width: 6 + graph,
      cell: ({ cpu, past }, paint) => (cpu?.toFixed(1) ?? '-').padStart(6) + paint(CYAN, draw(past.cpu, LITTLE_CPU)),
    },
    {
      heading: 'MEMORY',
      width: 6 + graph,
      cell: ({ memory, past }, paint) =>
        formatBytes(memory).padStart(6) + paint(MAGENTA, draw(past.memory, HEADROOM * (memory ?? 1))),
    },
    {
      heading: 'RESTARTS',
      width: Math.max(8, 4 + graph),
      cell({ node, past }, paint) {
        const recent = increases(past.restarts).slice(-count);
        const figure = (node.path === '' ? '-' : String(node.restarts)).padStart(graph === 0 ? 8 : 4);
        return figure + paint(recent.some(Boolean) ? Colour.red : Colour.dim, draw(recent, 1));
      },
    },
    {
      heading: 'UPTIME',
      width: 6,
      cell: ({ node }) => (node.uptime === null ? '-' : formatAge(node.uptime)).padStart(6),
    },
  ];
}

function formatBytes(bytes: number | null): string {
  if (bytes === null) return '-';
  const mebibytes = bytes / 1024 ** 2;
  return mebibytes < 999.95 ? `${mebibytes.toFixed(1)}M` : `${(mebibytes / 1024).toFixed(1)}G`;
}

/** It keeps the last `tail` characters, since long ids tend to differ at their ends. */
function cut(text: string, width: number, tail = 0): string {
  const all = [...text];
  return all.length > width ? [...all.slice(0, width - 1 - tail), '…', ...all.slice(all.length - tail)].join('') : text;
}
