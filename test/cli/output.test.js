import { execFileSync } from 'node:child_process';
import { closeSync, constants, existsSync, openSync } from 'node:fs';
import { expect } from 'chai';
import { spawn } from 'evisor';
import { isRunning } from '../support/system.js';
import { outcome, until } from '../support/wait.js';
import { EVISOR, useProjects } from './support/command.js';

const STEPS = [
  { id: 'a', command: 'echo one; echo oops >&2', ready: 'exit' },
  { id: 'longer-name', command: "printf 'two\\r\\n\\n0'", ready: 'exit' },
];

describe('the output of evisor run', () => {
  const project = useProjects();
  const steps = () => project({ 'evisor.json': STEPS });

  it('has aligned, plain prefixes in a pipe, with its own lines on stderr', async () => {
    const { stdout, stderr } = await steps().evisor('run');
    expect(stdout).to.equal('a           | one\nlonger-name | two\nlonger-name | \nlonger-name | 0\n');
    expect(stderr)
      .to.include('a           | oops\n')
      .and.match(/^evisor {6}\| a: exited with code 0 after/m);
  });

  it('gives each child a colour on a terminal, unless NO_COLOR is set', async () => {
    const here = steps();
    const onTerminal = async (env) => {
      const options = { pty: true, cwd: here.folder, env: { ...here.env, ...env } };
      return (await outcome(spawn(EVISOR[0], [EVISOR[1], 'run'], options))).stdout;
    };
    expect(await onTerminal()).to.include.members([
      '\x1b[36ma           |\x1b[0m one',
      '\x1b[33mlonger-name |\x1b[0m two',
    ]);
    expect((await onTerminal({ NO_COLOR: '1' })).join('\n'))
      .to.include('| one')
      .and.not.include('\x1b');
  });

  it('can have timestamps', async () => {
    const [, time] = /^(\S+) a +\| one\n/.exec((await steps().evisor('run', '--timestamps')).stdout);
    expect(Date.parse(time)).to.be.closeTo(Date.now(), 30000);
  });

  it('can be JSON lines, all on stdout', async () => {
    const here = project({ 'evisor.json': [STEPS[0], { id: 'b', command: 'exit 3', ready: 'exit' }] });
    const { stdout, stderr } = await here.evisor('run', '--json');
    const records = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(stderr).to.equal('');
    expect(records.filter(({ time }) => !(Date.parse(time) > 0))).to.eql([]);
    expect(records.find(({ stream }) => stream === 'stderr')).to.include({ type: 'output', path: 'a', line: 'oops' });
    const exit = records.findLast(({ type }) => type === 'exit');
    expect(exit).to.include({ path: 'b', code: 3, error: 'exited with code 3', level: 'warning' });
    expect(records.map(({ type }) => type).slice(-2)).to.eql(['failed', 'end']);
  });

  it('says which child it waits for, and for what', async () => {
    const run = project({ 'evisor.json': [{ id: 'slow', command: 'sleep 60', ready: { line: 'never' } }] }).start();
    await run.sees(/slow: started with pid \d+; waiting for a line of output that matches "never"/);
    await run.sees(/slow: still waiting for a line of output that matches "never" \(\d+s\)/);
  });

  it('shows where a task threw', async () => {
    const module =
      "export default { children: [{ id: 'a', ready: 'exit',\nrun: async () => { throw new Error('oh') } }] }";
    const { stderr } = await project({ 'evisor.config.mjs': module }).evisor('run');
    expect(stderr).to.match(/a: failed \(oh\).*\nevisor \| +at .*evisor.config.mjs\S*:2:/);
  });

  for (const reader of ['takes nothing', 'has gone']) {
    it(`restarts and stops children while the reader of its stdout ${reader}`, async () => {
      const command = 'seq 100000; test -e once && { touch twice; exec sleep 60; }; touch once';
      const here = project({ 'evisor.json': [{ id: 'loud', command }] });
      execFileSync('mkfifo', [here.path('fifo')]);
      const readEnd = openSync(here.path('fifo'), constants.O_RDONLY | constants.O_NONBLOCK);
      const writeEnd = openSync(here.path('fifo'), 'w');
      const run = here.start(['run'], { stdio: ['ignore', writeEnd, 'pipe'] });
      closeSync(writeEnd);
      if (reader === 'has gone') closeSync(readEnd);
      else project.scratch.fds([readEnd]);

      await until(() => existsSync(here.path('twice')));
      const { pid } = (await here.status()).loud;
      const { code, stderr } = await run.stop();
      expect(stderr)
        .to.include('loud: stopped')
        .and.not.match(/EPIPE| {4}at /);
      expect({ code, orphan: isRunning(pid) }).to.eql({ code: 0, orphan: false });
    });
  }
});
