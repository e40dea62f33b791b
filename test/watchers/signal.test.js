import { once } from 'node:events';
import { expect } from 'chai';
import * as ev from 'evisor';
import { printed, startProgram } from '../support/program.js';
import { nextCall, useScratch } from '../support/scratch.js';

describe('a signal watcher', () => {
  const scratch = useScratch();

  it('takes a number or a name in any form, and only a signal that can be caught', () => {
    expect([15, 'SIGTERM', 'term', 'SigTerm'].map((name) => new ev.SignalWatcher(name, null).signum)).to.deep.equal([
      15, 15, 15, 15,
    ]);
    expect(() => ev.signal('SIGTREM', null)).to.throw(RangeError, 'Did you mean "SIGTERM"?');
    for (const signal of ['KILL', 'STOP', 'SEGV', 0, 32, 65])
      expect(() => ev.signal(signal, null)).to.throw(RangeError, /^signal/);
  });

  it('shares a signal with other watchers, other loops and process.on()', async () => {
    const loop = scratch.loop();
    const watchers = [{}, {}, { loop }].map((options) => scratch.keep(ev.signal('USR2', null, options)));
    const heard = Promise.all([...watchers.map(nextCall), once(process, 'SIGUSR2').then(([name]) => name)]);
    process.kill(process.pid, 'SIGUSR2');
    loop.run('once');
    expect(await heard).to.deep.equal([ev.SIGNAL, ev.SIGNAL, ev.SIGNAL, 'SIGUSR2']);
  });

  it("leaves process.on()'s handler in place when it stops, and the other way round", async () => {
    const lines = await printed(async ({ signal, timer }) => {
      const holder = timer('1h', 0, null);
      const heard = new Promise((resolve) => process.once('SIGTERM', resolve));
      signal('TERM', null).stop();
      process.kill(process.pid);
      console.log(await heard);
      signal('TERM', (watcher) => console.log(watcher.stop().signum));
      process.on('SIGTERM', () => {}).removeAllListeners('SIGTERM');
      process.kill(process.pid);
      holder.stop();
    });
    expect(lines).to.deep.equal(['SIGTERM', '15']);
  });

  it('puts back what the signal did before', async () => {
    const { signal, stdout } = await startProgram(({ signal }) => {
      for (const name of ['SIGPIPE', 'SIGHUP']) {
        signal(name, null).stop();
        process.kill(process.pid, name);
        console.log(`survived ${name}`);
      }
    }).result;
    expect([signal, stdout]).to.deep.equal(['SIGHUP', 'survived SIGPIPE\n']);
  });

  it('does not lose a signal to a restart', async () => {
    const watcher = scratch.keep(ev.signal('USR2', null));
    process.kill(process.pid, 'SIGUSR2');
    watcher.priority = 1;
    expect(await nextCall(watcher)).to.equal(ev.SIGNAL);
  });
});
