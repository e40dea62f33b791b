import { renameSync } from 'node:fs';
import { expect } from 'chai';
import { polite, useProjects } from './support/command.js';
import { onTerminal } from './support/terminal.js';

const NEVER = { cron: '0 0 29 2 *' };

describe('the commands for one child', () => {
  const project = useProjects();

  it('signals each instance itself, and fails where there is no process', async () => {
    const command = "trap 'echo got it' USR1; sleep 60 & echo up; while kill -0 $!; do wait; done; echo lost";
    const here = project({
      'evisor.json': [polite('web', { command, instances: 2 }), { id: 'job', command: 'true', schedule: NEVER }],
    });
    const run = await here.boot();
    expect((await here.evisor('signal', 'usr1', 'web')).stdout).to.match(/^web: sent usr1 to pid \d+, \d+\n$/);
    await run.sees(/(got it[^]*){2}/);
    const mistakes = [
      ['USR1', 'job'],
      ['USR3', 'web'],
      ['USR1', 'wbe'],
    ];
    const results = await Promise.all(mistakes.map((words) => here.evisor('signal', ...words)));
    expect(results.map(({ code }) => code)).to.eql([1, 2, 2]);
    expect((await run.stop()).stdout).to.not.include('lost');
  });

  it('triggers a job or a step, shows all of its output, and exits as it did', async () => {
    const here = project({
      'evisor.json': [
        { id: 'step', command: 'test -e big && seq 200000; true', ready: 'exit', log: 'step.log' },
        { id: 'job', command: 'echo out; echo err >&2; exit 7', schedule: NEVER },
        { id: 'killed', command: 'kill -9 $$', schedule: NEVER },
        polite('web'),
      ],
    });
    await here.boot();
    here.write({ big: '' });
    const [step, job, killed, web] = await Promise.all(
      ['step', 'job', 'killed', 'web'].map((id) => here.evisor('trigger', id)),
    );
    expect(step.stdout === Array.from({ length: 200000 }, (_, index) => `${index + 1}\n`).join('')).to.equal(true);
    expect(job).to.include({ stdout: 'out\n', stderr: 'err\nevisor: job: exited with code 7\n' });
    expect([step.code, job.code, killed.code, web.code]).to.eql([0, 7, 137, 2]);
  });

  it('attaches a terminal, follows its size, and leaves the child running and the terminal as it was', async () => {
    // Not a shell, which puts off the trap of a signal that comes just before it reads.
    const script = `const tell = () => console.log('size', process.stdout.rows, process.stdout.columns);
      process.stdout.on('resize', tell);
      process.on('SIGINT', () => console.log('interrupted'));
      process.stdin.on('data', (line) => (line.includes('exit') ? process.exit() : (console.log('product', line * 7), tell())));
      console.log('up');`;
    const options = { command: [process.execPath, '-e', script], pty: true, env: { NO_COLOR: '1' } };
    const here = project({ 'evisor.json': [polite('console', options), polite('plain')] });
    await here.boot();
    const terminal = onTerminal(here, ['attach', 'console'], { columns: 91, rows: 17 });
    await terminal.sees(/attached to console/);
    terminal.process.write('6\r');
    await terminal.sees(/product 42/);
    await terminal.sees(/17 91/);
    terminal.process.resize(50, 10);
    await terminal.sees(/10 50/);
    terminal.process.write('\x03');
    await terminal.sees(/interrupted/);
    terminal.process.write('\x1d');
    expect(await terminal.ended).to.match(/left console running\nstatus 0\n[^]* icanon [^]*\becho /);
    expect((await here.status()).console).to.include({ state: 'running', restarts: 0 });

    const again = onTerminal(here, ['attach', 'console']);
    await again.sees(/attached/);
    again.process.write('exit\r');
    expect(await again.ended).to.include('that run of console has ended');
    expect((await here.evisor('attach', 'plain')).stderr).to.include('pty');
  });

  it('lists what an upgrade does, and with --dry-run does nothing', async () => {
    const child = (id, env) => polite(id, { env, settle: 0 });
    const here = project({ 'evisor.json': [child('same'), child('changed'), child('old')] });
    await here.boot();
    const before = await here.status();
    here.write({ 'evisor.json': [child('same'), child('changed', { A: 1 }), child('new')] });
    const lists = 'added     new\nreplaced  changed\nremoved   old\nleft      same\n';
    expect((await here.evisor('upgrade', '--dry-run')).stdout).to.equal(
      `${lists}nothing was done, as this was a dry run\n`,
    );
    expect((await here.status()).changed.pid).to.equal(before.changed.pid);
    expect((await here.evisor('upgrade')).stdout).to.equal(`${lists}the tree now matches its files\n`);
    expect((await here.evisor('restart', 'same')).stdout).to.equal('same: restarted\n');
  });

  it('lets an upgrade mend one that is stuck', async () => {
    const stuck = (id) => ({ id, command: 'echo stuck; exec sleep 60', ready: 'notify', startTimeout: '1h' });
    const mended = (id) => polite(id, { settle: 0 });
    const here = project({ 'evisor.json': [mended('a')] });
    const run = await here.boot();
    const first = here.write({ 'evisor.json': [mended('a'), stuck('b')] }).evisor('upgrade');
    await run.sees(/b +\| stuck/);
    expect((await here.write({ 'evisor.json': [mended('a'), mended('b')] }).evisor('upgrade')).code).to.equal(0);
    await first;
    expect(await here.evisor('restart', 'b')).to.include({ code: 0, stdout: 'b: restarted\n' });
  });
});

describe('the edit loop', () => {
  const project = useProjects();

  it('restarts on a change to the source, and waits for one after a crash or an end', async () => {
    const here = project({ 'app.sh': '. ./lib/part.sh', 'lib/part.sh': 'echo one; exit 3' });
    const run = here.start(['run', '--watch', '--', 'sh', 'app.sh'], { onePipe: true });
    // In one step, since a pause between emptying a file and filling it would make two changes of it.
    const save = (name, text) => renameSync(project({ text }).path('text'), here.path(name));
    await run.sees(/exited with code 3.*\n.*app: waiting for a change/);
    save('lib/part.sh', 'echo two');
    await run.sees(/\| two[^]*exited with code 0/);
    save('lib/part.sh', 'echo three | tee data.log; exec sleep 60');
    await run.sees(/\| three/);
    save('app.sh', 'echo four; exec sleep 60');
    await run.sees(/\| four/);
    expect((await run.stop()).stdout.match(/(?<=^app +\| ).*/gm)).to.eql(['one', 'two', 'three', 'four']);
  });

  it('goes on past a failure with --keep-going, and gives terminals with --pty', async () => {
    const here = project({
      Procfile: 'release: exit 3\nbuild: echo built\nweb: test -t 1 && echo terminal; exec sleep 60',
    });
    const run = here.start(['run', '--keep-going', '--pty']);
    await run.sees(/web +\| terminal/);
    await run.sees(/except these optional ones: release\n/);
    await run.sees(/build: exited with code 0/);
    const { build, web } = await here.status();
    expect([build.state, build.restarts, web.state]).to.eql(['stopped', 0, 'running']);
  });
});
