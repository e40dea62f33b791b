// The samples were made by scripts/record-state.js, each by the first version that wrote its format.
import { expect } from 'chai';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { STATE_FORMAT } from '../../out/supervisor/releases/state.js';
import { root } from '../support/program.js';
import { useProjects } from './support/command.js';

const samples = readdirSync(join(root, 'test/fixtures/hand-over'));

describe('the stored state', () => {
  const makeProject = useProjects();

  it('has a sample of each format', () => {
    expect(samples).to.have.members(Array.from({ length: STATE_FORMAT }, (_, index) => `format-${index + 1}.json`));
  });

  for (const sample of samples) {
    it(`is taken over from ${sample}`, async () => {
      const project = makeProject();
      const wrapper = [process.execPath, join(root, 'test/cli/support/old-runtime.js'), sample];
      const run = project.start(['run'], { wrapper });
      const [, pids] = await run.sees(/^pids (.*)$/m);
      await run.sees(/upgrade is done/);

      const status = await project.status('-s', 'socket');
      const kept = ['web/1', 'web/2', 'group/told'].map((path) => status[path].pid);
      expect(kept.join()).to.equal(pids);
      expect([status['group/stopped'].state, status.waiting.state]).to.eql(['stopped', 'waiting']);
      expect(status.waiting.lastExit.code).to.equal(3);
      expect(status.job.nextRun).to.be.above(Date.now() / 1000);
      expect((await project.evisor('logs', '-s', 'socket', 'web')).stdout).to.contain('| up');
      const { code, stdout, stderr } = await run.stop();
      expect(code).to.equal(0);
      expect(stderr).not.to.contain('started with pid');
      expect(stdout).to.match(/web\/1 +\| half a line/);
    });
  }
});
