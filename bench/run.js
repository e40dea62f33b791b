// npm run bench [-- SUITE... --nodes 20,22,24,26 --chart FILE.svg]: runs evisor and each peer in turn, and prints
// medians and ratios. The chart is of the last Node named.
//
// A suite is a file in suites/, whose default export is a generator, perhaps async, of rows:
// `{ title, unit, figures, goal?, more? }`. `figures` has evisor first, and then the peer that it is chiefly compared
// with. `goal` is the least that evisor's lead over that peer should be. Less is better unless `more` says otherwise.
import { readdirSync, writeFileSync } from 'node:fs';
import { cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { missing, useNode } from './lib/contest.js';
import { findNode } from './lib/nodes.js';
import { chart, TABLE_HEAD, tableRow, versionTable } from './lib/present.js';

const options = { chart: { type: 'string' }, nodes: { type: 'string', default: process.execPath } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const suites = readdirSync(new URL('suites', import.meta.url)).flatMap((file) => /^(.*)\.js$/.exec(file)?.[1] ?? []);
const unknown = positionals.find((name) => !suites.includes(name));
if (unknown) {
  console.error(`There is no suite "${unknown}". There are: ${suites.join(', ')}.`);
  process.exit(2);
}

const nodes = values.nodes.split(',').map(findNode);
const versions = nodes.map(({ version }) => version).join(', ');
console.log(`Node ${versions}, Linux ${release()}, ${cpus().length} cores of ${cpus()[0].model}`);
const charted = [];
for (const name of positionals.length > 0 ? positionals : suites) {
  const { default: suite } = await import(`./suites/${name}.js`);
  const runs = [];
  for (const { path, version } of nodes) {
    useNode(path);
    console.log(`\n### ${name}, on Node ${version}\n\n${TABLE_HEAD}`);
    const rows = [];
    for await (const row of suite()) {
      rows.push(row);
      console.log(tableRow(row));
    }
    runs.push({ version: version.split('.')[0], rows });
  }
  if (runs.length > 1) console.log(`\n### ${name}\n\n${versionTable(runs)}`);
  charted.push(...runs.at(-1).rows);
}
for (const [peer, remedy] of missing) console.log(`\n${peer} is missing, and was left out. To get it: ${remedy}`);
if (values.chart) writeFileSync(values.chart, chart(charted));
