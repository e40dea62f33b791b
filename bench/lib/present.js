// Turns rows into a Markdown table and a chart.

const rounded = (value) => Number(value.toPrecision(3)).toLocaleString('en', { maximumSignificantDigits: 3 });

/** How many times better evisor is than the peer, if that can be said. */
function lead({ figures, more }, peer) {
  const ratio = more ? figures.evisor / figures[peer] : figures[peer] / figures.evisor;
  return ratio > 0 && Number.isFinite(ratio) ? ratio : undefined;
}

const peersOf = (row) => Object.keys(row.figures).slice(1);

const line = (...cells) => `| ${cells.join(' | ')} |`;
const head = (...cells) => `${line(...cells)}\n${line(...cells.map(() => '---'))}`;
const isMet = (row) => lead(row, peersOf(row)[0]) >= row.goal;

function peerFigures(row) {
  return peersOf(row).map((peer) => {
    const times = lead(row, peer);
    return `${peer} ${rounded(row.figures[peer])}${times ? ` (${rounded(times)}x)` : ''}`;
  });
}

export const TABLE_HEAD = head('Work', 'evisor', "Peers (evisor's lead)", 'Goal');

export function tableRow(row) {
  const goal = row.goal ? `${rounded(row.goal)}x: ${isMet(row) ? 'met' : '**missed**'}` : '';
  return line(row.title, `${rounded(row.figures.evisor)} ${row.unit}`, peerFigures(row).join('; '), goal);
}

/** A table with a column for each of `runs`, which are `{ version, rows }`. A cell has evisor and its chief peer. */
export function versionTable(runs) {
  const works = new Map(runs.flatMap(({ rows }) => rows.map((row) => [row.title, row])));
  const lines = [...works.values()].map(({ title, unit, goal }) => {
    const found = runs.map(({ rows }) => rows.find((row) => row.title === title));
    const cells = found.map((row) =>
      row ? [rounded(row.figures.evisor), ...peerFigures(row).slice(0, 1)].join('; ') : '',
    );
    const missed = runs.filter((_, index) => found[index] && !isMet(found[index])).map(({ version }) => version);
    const verdict = missed.length > 0 ? `**missed** on ${missed.join(', ')}` : 'met';
    return line(`${title} (${unit})`, ...cells, goal ? `${rounded(goal)}x: ${verdict}` : '');
  });
  return [head('Work', ...runs.map(({ version }) => `On Node ${version}`), 'Goal'), ...lines].join('\n');
}

/** An SVG of the lead in each row that has a goal, on a logarithmic scale. */
export function chart(rows) {
  const shown = rows.filter((row) => row.goal);
  const [width, step, top] = [920, 24, 44];
  const bottom = top + shown.length * step;
  const x = (times) => Math.round(530 + 62 * Math.log2(Math.min(Math.max(times, 0.5), 40)));
  const text = (left, y, content, anchor = 'start') =>
    `<text x="${left}" y="${y}" text-anchor="${anchor}">${content}</text>`;
  const grid = [0.5, 1, 2, 4, 8, 16, 32].map(
    (times) =>
      `<path d="M${x(times)} ${top}V${bottom}" stroke="${times === 1 ? '#333' : '#ddd'}"/>` +
      text(x(times), bottom + 16, `${times}x`, 'middle'),
  );
  const bars = shown.map((row, index) => {
    const [peer] = peersOf(row);
    const times = lead(row, peer);
    const y = top + index * step;
    const [left, right] = [x(1), x(times)].sort((a, b) => a - b);
    return [
      text(x(0.5) - 10, y + 16, `${row.title} <tspan fill="#777">· ${peer}</tspan>`, 'end'),
      `<rect x="${left}" y="${y + 4}" width="${right - left}" height="16" fill="${times >= row.goal ? '#2a7ab0' : '#d98a2b'}"/>`,
      `<path d="M${x(row.goal)} ${y + 2}v20" stroke="#000" stroke-width="2"/>`,
      text(Math.max(right, x(row.goal)) + 6, y + 16, `${rounded(times)}x`),
    ].join('');
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 28}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(width / 2, 24, "evisor's lead over its peer. A black mark is the goal; orange falls short of it.", 'middle'),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
