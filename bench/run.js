// npm run bench [-- SUITE... --chart FILE.svg]: runs evisor and each peer in turn, and prints medians and ratios.
import { writeFileSync } from 'node:fs';
import { cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { missing } from './lib/contest.js';
import { chart, TABLE_HEAD, tableRow } from './lib/present.js';
import { suites } from './lib/suites.js';

const { values, positionals } = parseArgs({ options: { chart: { type: 'string' } }, allowPositionals: true });
const unknown = positionals.find((name) => !Object.hasOwn(suites, name));
if (unknown) {
  console.error(`There is no suite "${unknown}". There are: ${Object.keys(suites).join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.versions.node}, Linux ${release()}, ${cpus().length} cores of ${cpus()[0].model}`);
const rows = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(suites)) {
  console.log(`\n### ${name}\n\n${TABLE_HEAD}`);
  for (const row of suites[name]()) {
    rows.push(row);
    console.log(tableRow(row));
  }
}
for (const [peer, remedy] of missing) console.log(`\n${peer} is missing, and was left out. To get it: ${remedy}`);
if (values.chart) writeFileSync(values.chart, chart(rows));
