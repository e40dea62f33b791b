// Milliseconds from the start of Node to its exit, for an empty module and for one that imports evisor, in turn.
import { execFileSync } from 'node:child_process';
import { median, microsEach, report } from '../lib/trial.js';

// Extra certificates would slow both starts, and flatter the ratio.
delete process.env.NODE_EXTRA_CA_CERTS;

const times = { bare: [], evisor: [] };
for (let round = 0; round < 20; round++) {
  for (const who in times) {
    times[who].push(
      await microsEach(1000, () => execFileSync(process.execPath, [`${import.meta.dirname}/import-${who}.js`])),
    );
  }
}
report({ bare: median(times.bare), evisor: median(times.evisor) });
