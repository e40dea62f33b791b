import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { spawn, timer } from 'evisor';
import { read } from '../support/log-files.js';
import { skipUnless } from '../support/needs.js';
import { children, isRunning, stateOf } from '../support/system.js';
import { outcome, until, untilGone } from '../support/wait.js';
import { EVISOR, polite, useProjects } from './support/command.js';

const THREE = ['a', 'b', 'c'].map((id) => polite(id));
const IN_ORDER = ['a up', 'b up', 'c up', 'c down', 'b down', 'a down'];
const CRASHING = { intensity: { max: 1 }, children: [polite('a'), { id: 'bad', command: 'exit 3' }] };

const said = (text) => Array.from(text.matchAll(/^(\w+) +\| (up|down)$/gm), ([, id, word]) => `${id} ${word}`);

/** A child that notes each signal in a file. It takes a moment to stop, in which a second signal would show. */
function witness(id, options) {
  const note = (name) => `trap 'echo ${id} ${name} >> signals; asked=1' ${name}`;
  const command = `${['INT', 'TERM', 'HUP'].map(note).join('; ')}; echo up; until [ "$asked" ]; do sleep 0.02 & wait; done; sleep 0.05`;
  return { id, command, ready: { line: 'up' }, ...options };
}

describe('the end of evisor run', () => {
  const project = useProjects();

  for (const [signal, status] of Object.entries({ SIGTERM: 0, SIGINT: 130, SIGHUP: 129 })) {
    it(`stops the children in reverse on ${signal}, and exits with ${status}`, async () => {
      const { code, stdout } = await (await project({ 'evisor.json': THREE }).boot()).stop(signal);
      expect({ code, said: said(stdout) }).to.eql({ code: status, said: IN_ORDER });
    });
  }

  it('kills the children on a second signal', async () => {
    const command = 'trap "" TERM; echo up; exec sleep 60';
    const run = await project({ 'evisor.json': [polite('deaf', { command, shutdown: { timeout: '1h' } })] }).boot();
    run.process.kill('SIGINT');
    await run.sees(/deaf: stopping/);
    // One that comes at once is taken for an echo of the first.
    timer('101ms', 0, () => run.process.kill('SIGTERM'));
    await run.sees(/got SIGTERM; killing all children/);
    const { code, stderr } = await run.result;
    expect(stderr).to.include('deaf: forcing it to stop');
    expect(code).to.equal(130);
  });

  it('exits with 1 after a failed boot, naming the child and starting none after it', async () => {
    const here = project({ 'evisor.json': [THREE[0], { id: 'db', command: 'exit 3', ready: 'notify' }, THREE[2]] });
    const { code, stdout, stderr } = await here.evisor('run');
    expect(stderr).to.include('db: failed to start: it exited with code 3');
    expect({ code, said: said(stdout) }).to.eql({ code: 1, said: ['a up', 'a down'] });
  });

  it('exits with 1 after giving up', async () => {
    const { code, stderr } = await project({ 'evisor.json': CRASHING }).evisor('run');
    expect(stderr).to.match(/bad: exited with code 3 .*restarting now[^]*root gives up/);
    expect(code).to.equal(1);
  });

  it('exits with 0 after an auto-shutdown', async () => {
    const job = { id: 'job', command: 'true', restart: 'transient', significant: true };
    const { code, stdout } = await project({
      'evisor.json': { autoShutdown: 'any_significant', children: [THREE[0], job] },
    }).evisor('run');
    expect({ code, said: said(stdout) }).to.eql({ code: 0, said: ['a up', 'a down'] });
  });

  it('ends when no child is left to run, with 1 if one has failed', async () => {
    const only = (command) => project({ 'evisor.json': [{ id: 'a', command, restart: 'temporary' }] }).evisor('run');
    expect([(await only('true')).code, (await only('exit 3')).code]).to.eql([0, 1]);
  });

  it('stops in order after an uncaught error in a module, and ends despite its timer', async () => {
    const module = `setInterval(() => {}, 1000);
      const run = () => void setImmediate(() => { throw new Error('stray') });
      export default { children: [${JSON.stringify(THREE[0])}, { id: 'task', run, restart: 'transient' }] }`;
    const { code, stdout, stderr } = await project({ 'evisor.config.mjs': module }).evisor('run');
    expect(stderr).to.include('uncaught error: Error: stray');
    expect({ code, said: said(stdout) }).to.eql({ code: 1, said: ['a up', 'a down'] });
  });

  it('takes the children along when it is killed', async () => {
    const here = project({ 'evisor.json': [THREE[0]] });
    const run = await here.boot();
    const { pid } = (await here.status()).a;
    expect(isRunning(pid)).to.equal(true);
    await run.stop('SIGKILL');
    await untilGone(pid);
  });

  describe('on a terminal', () => {
    async function onTerminal(tree, pattern) {
      const here = project({ 'evisor.json': tree });
      const [file, ...args] = [...EVISOR, 'run'];
      const terminal = project.scratch.keep(spawn(file, args, { pty: true, cwd: here.folder, env: here.env }));
      const ended = outcome(terminal);
      await new Promise((resolve) => terminal.on('stdout', (line) => pattern.test(line) && resolve()));
      return { here, terminal, ended, signals: () => readFileSync(here.path('signals'), 'utf8') };
    }

    it('gives each child one signal, in order, for Ctrl-C', async () => {
      const { terminal, ended, signals } = await onTerminal([witness('a'), witness('b')], /all children are ready/);
      terminal.write('\x03');
      expect((await ended).exit.code).to.equal(130);
      expect(signals()).to.equal('b TERM\na TERM\n');
    });

    it('stops what has started for Ctrl-C during the boot', async () => {
      const tree = [witness('a'), witness('b', { ready: 'notify' }), { id: 'c', command: 'touch started' }];
      const { here, terminal, ended, signals } = await onTerminal(tree, /b +\|\S* up/);
      terminal.write('\x03');
      expect((await ended).exit.code).to.equal(130);
      expect(signals()).to.equal('b TERM\na TERM\n');
      expect(existsSync(here.path('started'))).to.equal(false);
    });

    it('stops in order when the terminal closes', async () => {
      const here = project({ 'evisor.json': [witness('a'), witness('b')] });
      // The terminal lasts as long as this program, which leaves the shell in it behind.
      const emulator = `const { spawn } = await import(${JSON.stringify(import.meta.resolve('evisor'))});
        const script = 'trap "" HUP; "$@" & echo $! > pid; wait $!; echo $? > status';
        spawn('sh', ['-c', script, 'sh', ...process.argv.slice(1)], { pty: true, detached: true })
          .on('stdout', (line) => line.includes('all children are ready') && process.exit());`;
      await here.start(['run'], { wrapper: [process.execPath, '--input-type=module', '--eval', emulator] }).result;
      await until(() => read(here.path('pid')).endsWith('\n'));
      // As a login shell does for its jobs.
      process.kill(Number(readFileSync(here.path('pid'), 'utf8')), 'SIGHUP');
      await until(() => existsSync(here.path('status')) && readFileSync(here.path('status'), 'utf8') !== '');
      expect(readFileSync(here.path('signals'), 'utf8')).to.equal('b TERM\na TERM\n');
      expect(readFileSync(here.path('status'), 'utf8')).to.equal('129\n');
    });
  });

  describe('as PID 1', () => {
    const user = process.getuid() === 0 ? [] : ['--map-root-user'];
    const wrapper = ['unshare', ...user, '--pid', '--fork', '--mount-proc', '--kill-child'];

    beforeEach(function () {
      skipUnless(this, spawnSync(wrapper[0], [...wrapper.slice(1), 'true']).status === 0, 'the right to unshare --pid');
    });

    for (const [signal, status] of Object.entries({ SIGTERM: 0, SIGINT: 130 })) {
      it(`leaves no zombie, stops in order on ${signal}, and exits with ${status}`, async () => {
        const orphans = {
          id: 'orphans',
          command: 'for i in 1 2 3 4 5; do (true &); (setsid true &); done; echo made; exec sleep 60',
        };
        const run = await project({ 'evisor.json': [...THREE, orphans] }).boot(['run'], { wrapper });
        await run.sees(/as pid 1\n/);
        await run.sees(/\| made/);
        const [init] = children(run.process.pid);
        // An orphan that is not reaped stays in this list.
        await until(() => children(init).map(stateOf).join('') === 'SSSS');
        process.kill(init, signal);
        const { code, stdout } = await run.result;
        expect({ code, said: said(stdout) }).to.eql({ code: status, said: IN_ORDER });
      });
    }

    it('exits with 1 after giving up, and with 2 for a bad file', async () => {
      const here = project({ 'evisor.json': CRASHING, Procfile: 'nonsense' });
      expect((await here.start(['run'], { wrapper }).result).code).to.equal(1);
      expect((await here.start(['run', 'Procfile'], { wrapper }).result).code).to.equal(2);
    });

    it('obeys a signal that comes while its file is still loading', async () => {
      const module = "console.log('loading'); await new Promise((resolve) => setTimeout(resolve, 60000))";
      const run = project({ 'evisor.config.mjs': module }).start(['run'], { wrapper });
      await run.sees(/loading/);
      process.kill(children(run.process.pid)[0], 'SIGTERM');
      expect((await run.result).code).to.equal(0);
    });
  });
});
