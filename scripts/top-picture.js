// node scripts/top-picture.js: runs a small tree, looks at it with `evisor top` under tmux, and draws docs/top.svg.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from './lib/run.js';

const [COLUMNS, ROWS] = [100, 17];
const [WIDTH, HEIGHT, MARGIN] = [8.4, 19, 14];
const [PAPER, INK] = ['#161b22', '#d1d7e0'];
const COLOURS = { 31: '#ff7b72', 32: '#56d364', 33: '#e3b341', 35: '#d2a8ff', 36: '#56d4dd' };
const BARS = '▁▂▃▄▅▆▇█';

const node = (source) => [process.execPath, '-e', source];
const WEB = `let n = 0; setInterval(() => {
  const began = Date.now();
  while (Date.now() - began < 25 * Math.sin(n / 12 + process.pid) ** 2);
  console.log('GET /orders/' + (4700 + n++) + ' \\x1b[32m200\\x1b[0m ' + (Date.now() - began) + 'ms');
}, 100)`;
const children = [
  { id: 'migrate', command: 'true', ready: 'exit' },
  { id: 'web', command: node(WEB), instances: 3 },
  {
    id: 'indexer',
    command: node('const all = []; setInterval(() => all.push(Buffer.alloc(3e6, 1)), 200)'),
    maxMemory: '150M',
  },
  { id: 'mailer', command: node('setTimeout(() => process.exit(1), 5000)') },
  { id: 'backup', command: 'true', schedule: { cron: '0 3 * * *' } },
];

const folder = mkdtempSync(join(tmpdir(), 'evisor-'));
const command = [process.execPath, join(root, 'dist/cli.js')];
const options = { cwd: folder, env: { ...process.env, FORCE_COLOR: '1', NO_COLOR: undefined }, encoding: 'utf8' };
const tmux = (...words) =>
  execFileSync('tmux', ['-u', '-S', join(folder, 'tmux'), '-f', '/dev/null', ...words], options);
writeFileSync(join(folder, 'evisor.json'), JSON.stringify({ id: 'shop', children }));
const tree = spawn(command[0], [command[1], 'run'], { ...options, stdio: 'ignore' });
try {
  await sleep(2000);
  tmux('new-session', '-d', '-x', String(COLUMNS), '-y', String(ROWS), ...command, 'top');
  await sleep(18_000);
  tmux('send-keys', 'Down', 'Down');
  await sleep(500);
  writeFileSync(join(root, 'docs/top.svg'), draw(tmux('capture-pane', '-p', '-e')));
} finally {
  // The view ends with the tree, and tmux with the view.
  tree.kill();
  await once(tree, 'exit');
  rmSync(folder, { recursive: true });
}

function draw(screen) {
  const style = {};
  const shapes = screen.split('\n').map((line, row) => {
    let column = 0;
    const pieces = line.matchAll(/\p{Cc}\[([\d;]*)m|[▁-█]|[^\p{Cc}▁-█ ]+| +/gu);
    return Array.from(pieces, ([text, codes]) => {
      if (codes !== undefined) return void codes.split(';').forEach((code) => restyle(style, Number(code)));
      const [x, y] = [MARGIN + column * WIDTH, MARGIN + row * HEIGHT];
      column += text.length;
      return shape(text, x, y, style);
    }).join('');
  });
  const size = `width="${COLUMNS * WIDTH + 2 * MARGIN}" height="${ROWS * HEIGHT + 2 * MARGIN}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="ui-monospace, Menlo, 'DejaVu Sans Mono', monospace" font-size="14">
<rect ${size} rx="8" fill="${PAPER}"/>
${shapes.join('\n')}</svg>\n`;
}

function restyle(style, code) {
  if (code === 0) style.bold = style.dim = style.inverse = style.colour = undefined;
  else if (code === 1) style.bold = true;
  else if (code === 2) style.dim = true;
  else if (code === 7) style.inverse = true;
  else style.colour = COLOURS[code];
}

/** Each word is put in its own place, and bars are boxes, so that the picture does not depend on the viewer's font. */
function shape(text, x, y, { bold, dim, inverse, colour = INK }) {
  const width = (text.length * WIDTH).toFixed(1);
  const paint = (fill) => `fill="${fill}"${dim ? ' opacity=".55"' : ''}`;
  const box = (height, fill) =>
    `<rect x="${x.toFixed(1)}" y="${y + HEIGHT - 1 - height}" width="${width}" height="${height}" ${paint(fill)}/>`;
  if (BARS.includes(text)) return box(2 * (BARS.indexOf(text) + 1), colour);
  const ground = inverse ? box(HEIGHT - 1, '#34435c') : '';
  if (text.trim() === '') return ground;
  const place = `x="${x.toFixed(1)}" y="${y + 14}" textLength="${width}"`;
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `${ground}<text ${place} ${paint(colour)}${bold ? ' font-weight="bold"' : ''}>${escaped}</text>`;
}
