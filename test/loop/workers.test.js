import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import * as ev from 'evisor';
import { sourceOf } from '../support/program.js';
import { nextCall, useScratch } from '../support/scratch.js';
import { descriptors, stateOf } from '../support/system.js';

const urlOf = (source) => new URL(`data:text/javascript,${encodeURIComponent(source)}`);
const inWorker = (body, input) => new Worker(urlOf(sourceOf(body, input)));

describe('worker threads', () => {
  const scratch = useScratch();

  it('each have a default loop of their own, and end when it is done', async () => {
    const worker = inWorker(({ loop, timer }) => {
      const { parentPort } = process.getBuiltinModule('node:worker_threads');
      timer('2ms', 0, () => parentPort.postMessage(loop.iteration));
    });
    expect(await Promise.all([once(worker, 'message'), once(worker, 'exit')])).to.deep.equal([[1], [0]]);
  });

  for (const state of ['waiting', 'busy', 'in a callback', 'blocked in run()']) {
    it(`can be terminated while ${state}, with every kind of watcher active, and leave nothing`, async () => {
      const before = descriptors().length;
      const worker = inWorker((ev, state) => {
        const { parentPort } = process.getBuiltinModule('node:worker_threads');
        const inner = new ev.Loop();
        for (const loop of [ev.loop, inner]) {
          ev.timer('1h', 0, null, { loop });
          ev.periodic({ interval: '1h' }, null, { loop });
          ev.signal('USR2', null, { loop });
          ev.stat('/', 0, null, { loop });
          ev.child(0, null, { loop });
          ev.prepare(() => {}, { loop });
          ev.check(() => {}, { loop });
        }
        ev.embed(inner);
        const { pid } = ev.spawn('sleep', ['100']);
        if (state === 'busy') ev.idle(() => ev.timer(0, 0, () => {}));
        ev.timer(0, 0, () => {
          parentPort.postMessage(pid);
          while (state === 'in a callback') ev.timer(1, 0, null).stop();
          if (state === 'blocked in run()') inner.run();
        });
      }, state);
      const [pid] = await once(worker, 'message');
      expect(await worker.terminate()).to.equal(1);
      expect([stateOf(pid), descriptors().length]).to.deep.equal([undefined, before]);
    });
  }

  it('can be terminated at any moment of their start', async () => {
    // Node 20 leaks the descriptor of a module that it is opening. It has read them all before it runs the first.
    const herald = urlOf("import { parentPort } from 'node:worker_threads'; parentPort.postMessage('read');");
    const source = `
      import ${JSON.stringify(herald)};
      import { idle, signal } from ${JSON.stringify(import.meta.resolve('evisor'))};
      idle(() => signal('USR2', null).stop());`;
    for (let round = 0; round < 30; round++) {
      const worker = new Worker(urlOf(source));
      await once(worker, 'message');
      await ev.once(null, 0, round / 2000);
      expect(await worker.terminate()).to.equal(1);
    }
  });

  it('share a signal with the main thread', async () => {
    const here = scratch.keep(ev.signal('USR2', null));
    const worker = inWorker(({ signal }) => {
      const { parentPort } = process.getBuiltinModule('node:worker_threads');
      signal('USR2', (watcher) => parentPort.postMessage(watcher.stop().signum));
      parentPort.postMessage('watching');
    });
    await once(worker, 'message');
    process.kill(process.pid, 'SIGUSR2');
    const results = await Promise.all([nextCall(here), once(worker, 'message'), once(worker, 'exit')]);
    expect(results).to.deep.equal([ev.SIGNAL, [here.signum], [0]]);
  });
});
