import { expect } from 'chai';
import { Scenario } from './model/scenario.js';
import { withSimulatedProcesses } from './model/workers.js';

const FIRST = Number(process.env.MODEL_SEED ?? 1);
// Seeds that reach rare corners.
const CORNERS = [35989, 47481, 77444, 82992, 95423, 96854, 98077];
const COUNT = Number(process.env.MODEL_SCENARIOS ?? 1500);

describe('A tree under every call, in any order', () => {
  it(`keeps its rules in ${COUNT} scenarios`, async function () {
    this.timeout(60_000 + COUNT * 50);
    await withSimulatedProcesses(async () => {
      for (const seed of [...CORNERS, ...Array.from({ length: COUNT }, (_, index) => FIRST + index)]) {
        const scenario = new Scenario(seed);
        const faults = await scenario.play();
        if (faults.length > 0) expect.fail(`with MODEL_SEED=${seed}:\n${scenario.trace.join('\n')}`);
      }
    });
  });
});
