import { existsSync, rmSync } from 'node:fs';
import { expect } from 'chai';
import { useProjects } from './support/command.js';
import { until } from '../support/wait.js';
import { read } from '../support/log-files.js';

describe('a log file on a stuck disk', () => {
  const project = useProjects();

  it('holds up no child, restart or other file, is told once, and counts what it lost', async () => {
    const line = 'x'.repeat(99);
    const quiet = (id) => ({
      id,
      command: 'echo hello; exec sleep 60',
      ready: { line: 'hello' },
      log: `disk/${id}.stuck`,
    });
    const here = project({
      flag: '',
      'evisor.json': [
        { id: 'loud', command: `yes ${line} | head -300000; touch flooded; exec sleep 60`, log: 'disk/loud.stuck' },
        // More files than Node has threads.
        ...['a', 'b', 'c', 'd', 'e'].map(quiet),
        { id: 'other', command: 'echo fine; exec sleep 60', log: 'elsewhere/other.log' },
      ],
    });
    const LD_PRELOAD = project.scratch.compile('stuck-disk', '-shared', '-fPIC');
    const run = await here.boot(['run'], { env: { LD_PRELOAD, STUCK: here.path('flag'), UV_USE_IO_URING: '0' } });
    project.scratch.defer(() => rmSync(here.path('flag'), { force: true }));
    await run.sees(/loud: cannot write to the log file \S+loud.stuck: it has taken nothing for 2s/);
    await run.sees(/cannot write to the log file \S+\/a.stuck/);
    await until(() => existsSync(here.path('flooded')));
    expect((await here.evisor('restart', 'a')).code).to.equal(0);
    await until(() => read(here.path('elsewhere/other.log')) === 'fine\n');

    rmSync(here.path('flag'));
    const [, lost] = await run.sees(/loud.stuck works again, and lost (\d+) lines/);
    await run.stop();
    const kept = read(here.path('disk/loud.stuck')).split('\n').slice(0, -1);
    expect([new Set(kept), kept.length + Number(lost)]).to.eql([new Set([line]), 300000]);
    expect(read(here.path('disk/a.stuck'))).to.equal('hello\nhello\n');
    expect(run.text.match(/cannot write to the log file \S+\/a.stuck/g)).to.have.length(1);
  });
});
