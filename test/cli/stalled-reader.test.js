import { execFileSync } from 'node:child_process';
import { constants, openSync, closeSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { useProjects } from './support/command.js';

describe('evisor run, when it ends while its reader takes nothing', () => {
  const project = useProjects();

  /** Gives the lines of stderr, and what the pipe had room for. */
  async function runStalled(...flags) {
    const here = project({
      'evisor.json': [{ id: 'a', command: `yes ${'x'.repeat(999)} | head -n 2000`, ready: 'exit' }],
    });
    execFileSync('mkfifo', [here.path('pipe')]);
    const reader = openSync(here.path('pipe'), constants.O_RDONLY | constants.O_NONBLOCK);
    project.scratch.defer(() => closeSync(reader));
    const writer = openSync(here.path('pipe'), 'w');
    const run = here.start(['run', ...flags], { stdio: ['ignore', writer, 'pipe'] });
    closeSync(writer);
    const { code, stderr } = await run.result;
    expect(code).to.equal(0);
    return { notes: stderr.trimEnd().split('\n'), taken: readFileSync(reader, 'utf8') };
  }

  it('says on stderr how much is lost', async () => {
    const { notes, taken } = await runStalled();
    const [, lost] = /the last (\d+) bytes of stdout are lost/.exec(notes.at(-1));
    expect(taken.length + Number(lost)).to.equal(2000 * (taken.indexOf('\n') + 1));
  });

  it('says so in JSON under --json', async () => {
    const { notes } = await runStalled('--json');
    expect(notes).to.have.length(1);
    expect(JSON.parse(notes[0])).to.include({ type: 'warning', level: 'warning' });
    expect(JSON.parse(notes[0]).message).to.match(/^the last \d+ bytes of stdout are lost/);
  });
});
