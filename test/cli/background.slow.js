import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { isRunning } from '../support/system.js';
import { forBackground } from './support/background.js';
import { polite, useProjects } from './support/command.js';
import { onTerminal } from './support/terminal.js';

const noting = (id) => polite(id, { command: polite(id).command.replace('echo down', `echo ${id} >> stopped`) });

describe('up, down and ls', () => {
  const projects = useProjects();
  const project = (files) => forBackground(projects(files));
  const trees = async (here) => JSON.parse((await here.evisor('ls', '--json')).stdout);

  it('shows the boot, outlives its terminal, is listed, and goes down in order', async () => {
    const here = project({ 'evisor.json': [noting('a'), noting('b')] });
    expect(await onTerminal(here, ['up']).ended).to.match(
      /a +\| up\n[^]*all children are ready[^]*is up as pid[^]*status 0/,
    );
    const pids = Object.values(await here.status()).map(({ pid }) => pid);
    expect((await here.evisor('ls')).stdout).to.match(
      new RegExp(`^${pids[0]} +running +\\d+s +2/2 +evisor.json +${here.folder}$`, 'm'),
    );
    expect(await here.evisor('up')).to.include({ code: 0, stdout: `the tree is already up as pid ${pids[0]}\n` });
    const other = await here.evisor('up', '--', 'sleep', '60');
    expect(other.stderr).to.include('but from another file, command or flags');
    expect(other.code).to.equal(1);

    expect(await here.evisor('down')).to.include({ code: 0, stdout: 'the tree is down\n' });
    expect(pids.filter(isRunning)).to.eql([]);
    expect(readFileSync(here.path('stopped'), 'utf8')).to.equal('b\na\n');
    expect((await here.evisor('ls')).stdout).to.equal('no tree is running\n');
    expect((await here.evisor('down')).code).to.equal(1);
  });

  it('fails with the cause and leaves nothing, after a failed boot or a bad file', async () => {
    const here = project({
      'evisor.json': [noting('a'), { id: 'db', command: 'echo no disk >&2; exit 3', ready: 'notify' }],
      'bad.yaml': 'childen: []',
    });
    const { code, stderr } = await here.evisor('up');
    expect(stderr).to.match(/db +\| no disk[^]*db: failed to start: it exited with code 3/);
    expect({ code, stopped: existsSync(here.path('stopped')) }).to.eql({ code: 1, stopped: true });
    const bad = await here.evisor('up', 'bad.yaml');
    expect(bad.stderr).to.match(/^bad.yaml:1: unknown option/);
    expect({ code: bad.code, trees: await trees(here) }).to.eql({ code: 2, trees: [] });
  });

  it('takes no program that keeps crashing for one that is up', async () => {
    const here = project();
    const { code, stderr } = await here.evisor('up', '--', 'sh', '-c', 'exit 3');
    expect(stderr).to.include('app did not stay up');
    expect({ code, trees: await trees(here) }).to.eql({ code: 1, trees: [] });
  });

  it('succeeds for a tree that has only steps, and does not say that it is up', async () => {
    const { code, stdout } = await project({ Procfile: 'release: echo done' }).evisor('up');
    expect(stdout).to.match(/\| done\nthe tree has already done all its work, and has ended\n$/);
    expect(code).to.equal(0);
  });

  it('leaves no tree when it fails for want of a disk for its own output', async () => {
    for (const child of [polite('loud'), { id: 'quiet', command: 'sleep 60', settle: 0 }]) {
      const here = project({ 'evisor.json': [child] });
      const { code, stderr } = await here.start(['up'], { wrapper: ['sh', '-c', 'exec "$@" >/dev/full', 'sh'] }).result;
      expect(stderr).to.include('cannot write to stdout');
      expect({ code, trees: await trees(here) }).to.eql({ code: 1, trees: [] });
    }
  });

  it('stops what it has started when it is interrupted', async () => {
    const here = project({ 'evisor.json': [noting('a'), polite('slow', { ready: 'notify' })] });
    const up = here.start(['up']);
    await up.sees(/slow +\| up/);
    expect((await up.stop('SIGINT')).code).to.equal(130);
    expect({ stopped: existsSync(here.path('stopped')), trees: await trees(here) }).to.eql({
      stopped: true,
      trees: [],
    });
  });

  it('lets down --force end a stop that takes too long, and forgets a tree that was killed', async () => {
    const deaf = polite('deaf', { command: 'trap "" TERM; echo up; exec sleep 60', shutdown: { timeout: '1h' } });
    const here = project({ 'evisor.json': [deaf] });
    const run = await here.boot();
    const patient = here.evisor('down');
    await run.sees(/deaf: stopping/);
    const ends = await Promise.all([here.evisor('down', '--force'), patient, run.result]);
    expect(ends.map(({ code }) => code)).to.eql([0, 0, 0]);
    await (await here.boot()).stop('SIGKILL');
    expect(await trees(here)).to.eql([]);
  });
});
