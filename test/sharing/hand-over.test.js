import { expect } from 'chai';
import { startProgram } from '../support/program.js';
import { freePort, useScratch } from '../support/scratch.js';
import { plain, post, serving, underLoad } from './support.js';

describe('a shared port, through hand-overs', () => {
  const scratch = useScratch();

  it('loses no request, also while a run is being replaced, and is closed at the end', async () => {
    const port = freePort();
    const program = startProgram(
      async (evisor, child) => {
        const step = evisor.inheritance()?.data ?? 0;
        const app = new evisor.Supervisor({ children: [child] });
        app.on('event', () => {});
        await app.start();
        const pids = () => app.status().children[0].children.map(({ pid }) => pid);
        if (step === 0) {
          const told = new Promise((resolve) => evisor.signal('USR2', (watcher) => resolve(watcher.stop())));
          console.log(pids().join());
          await told;
        }
        if (step === 1) {
          console.log(pids().join());
          await app.reloadChild('web');
          // The next program finds this run draining or gone, and the one after it not yet listening.
          app.restartChild('web/1').catch(() => {});
        }
        if (step < 2) await app.handOver({ data: () => step + 1 });
        while (!app.status().ok) await evisor.once(null, 0, '5ms');
        evisor.signal('USR2', (watcher) => (watcher.stop(), app.stop()));
        console.log(pids().join());
      },
      { input: plain(port, { instances: 2, ready: { port }, settle: 0 }) },
    );
    scratch.defer(() => (program.process.kill('SIGKILL'), program.result));
    const first = await program.nextLine();
    await serving(port, 2);
    let last;
    const { lost } = await underLoad(port, async () => {
      program.process.kill('SIGUSR2');
      expect(await program.nextLine()).to.equal(first);
      last = (await program.nextLine()).split(',').map(Number);
    });
    expect(lost).to.deep.equal([]);
    expect(last).to.include((await post(port)).pid);
    program.process.kill('SIGUSR2');
    expect(await program.result).to.include({ code: 0, stderr: '' });
  });
});
