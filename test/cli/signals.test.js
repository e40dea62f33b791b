import { expect } from 'chai';
import { Supervisor } from 'evisor';
import { reported } from '../support/program.js';
import { polite, useProjects } from './support/command.js';

/** A child that tells of these signals. Its `sleep` would die of them, and say so. */
function listener(id, options) {
  const traps = ['USR1', 'HUP'].map((name) => `trap 'echo got ${name}' ${name}`).join('; ');
  return polite(id, {
    command: `${traps}; sleep 60 & echo up; while kill -0 $!; do wait; done; echo lost`,
    ...options,
  });
}

describe('signals to evisor run', () => {
  const project = useProjects();

  it('stops in order on SIGQUIT, and opens no debugger on SIGUSR1', async () => {
    const here = project({ 'evisor.json': [polite('a'), polite('b')] });
    const run = await here.boot(['run'], { env: { NODE_OPTIONS: '--inspect-port=127.0.0.1:0' } });
    run.process.kill('SIGUSR1');
    expect((await here.evisor('status')).code).to.equal(0);
    const { code, stdout, stderr } = await run.stop('SIGQUIT');
    expect(stdout).to.match(/b +\| down\na +\| down/);
    expect(stderr).to.not.include('Debugger');
    expect(code).to.equal(0);
  });

  it('passes them to the children that ask, and then takes SIGHUP for no stop', async () => {
    const here = project({ 'evisor.json': [listener('a', { forwardSignals: ['SIGUSR1', 'hup'] }), listener('b')] });
    const run = await here.boot();
    for (const name of ['USR1', 'HUP']) {
      run.process.kill(`SIG${name}`);
      await run.sees(new RegExp(`a +\\| got ${name}`));
    }
    await here.evisor('stop', 'a');
    run.process.kill('SIGHUP');
    expect((await here.evisor('status')).code).to.equal(0);
    await run.stop();
    expect(run.text).to.not.match(/b +\| got|lost|got SIGHUP/);
  });
});

describe('forwardSignals in the library', () => {
  it('keeps a signal that comes between two runs from ending the program', async () => {
    const states = await reported(async ({ Supervisor, signal }) => {
      const child = { id: 'a', command: 'exit 1', delay: '1h', forwardSignals: ['SIGHUP'] };
      const app = new Supervisor({ children: [child] });
      await new Promise((resolve) => app.on('restart', resolve).start());
      process.kill(process.pid, 'SIGHUP');
      await new Promise((resolve) => {
        signal('SIGWINCH', (watcher) => resolve(watcher.stop()));
        process.kill(process.pid, 'SIGWINCH');
      });
      const { state } = app.child('a');
      await app.stop();
      console.log(JSON.stringify([state]));
    });
    expect(states).to.eql(['waiting']);
  });

  it('refuses one that cannot be caught', () => {
    const make = (forwardSignals) => () => new Supervisor({ children: [{ id: 'a', command: 'a', forwardSignals }] });
    expect(make(['SIGKILL'])).to.throw('cannot have SIGKILL');
    expect(make(['SIGUSR3'])).to.throw('must name a signal');
  });
});
