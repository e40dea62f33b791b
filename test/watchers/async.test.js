import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import * as ev from 'evisor';
import { printed, sourceOf } from '../support/program.js';
import { errorOf, nextCall, useScratch } from '../support/scratch.js';

const threadOf = (body, input, workerData) =>
  new Worker(new URL(`data:text/javascript,${encodeURIComponent(sourceOf(body, input))}`), { workerData });

describe('an async watcher', () => {
  const scratch = useScratch();

  for (const backend of ['epoll', 'poll', 'select']) {
    it(`gives one call for the sends before it, and none for those while it is stopped, with ${backend}`, () => {
      const loop = scratch.loop({ backend });
      const calls = [];
      const watcher = new ev.AsyncWatcher((_, revents) => calls.push(revents), { loop });
      watcher.send().start();
      loop.run('nowait');
      expect([calls, watcher.sent]).to.deep.equal([[], false]);
      expect(watcher.send().send().sent).to.equal(true);
      loop.run('once');
      expect([calls, watcher.sent, ev.ASYNC]).to.deep.equal([[ev.ASYNC], false, 0x80000]);
      watcher.send().stop().start();
      loop.run('nowait');
      expect(calls).to.have.length(1);
    });
  }

  it('keeps its token, and a send, over a change of priority', () => {
    const loop = scratch.loop();
    const order = [];
    const [first, second] = ['first', 'second'].map((name) => ev.asyncWatcher(() => order.push(name), { loop }));
    const { token } = second;
    first.send();
    ev.sendAsync(token);
    second.priority = 1;
    loop.run('once');
    expect([order, second.token, first.token === token]).to.deep.equal([['second', 'first'], token, false]);
  });

  it('wakes the loop that embeds its own', async () => {
    const loop = scratch.loop();
    const watcher = ev.asyncWatcher(null, { loop });
    scratch.keep(ev.embed(loop));
    await ev.once(null, 0, '2ms');
    expect(await nextCall(watcher.send())).to.equal(ev.ASYNC);
  });

  for (const way of ['driven by Node', 'blocked in run()']) {
    it(`loses none of 2,000 sends from a worker, each made once the last was heard, when ${way}`, async () => {
      const body = async (ev, { blocks, worker }) => {
        const { Worker } = process.getBuiltinModule('node:worker_threads');
        const heard = new Int32Array(new SharedArrayBuffer(4));
        // Each call moves a deadline, so that sends meet the arming of the loop's alarm.
        const silence = ev.timer('1h', '1h', null, { keepalive: false });
        const watcher = ev.asyncWatcher(() => {
          silence.again();
          if (Atomics.add(heard, 0, 1) === 1999) watcher.stop();
          Atomics.notify(heard, 0);
        });
        const workerData = { token: watcher.token, heard };
        const thread = new Worker(new URL(`data:text/javascript,${encodeURIComponent(worker)}`), { workerData });
        await new Promise((resolve) => thread.once('message', resolve));
        thread.postMessage('go');
        if (blocks) ev.loop.run();
        process.on('exit', () => console.log(heard[0]));
      };
      const worker = sourceOf(({ sendAsync }) => {
        const { parentPort, workerData } = process.getBuiltinModule('node:worker_threads');
        parentPort.postMessage('ready');
        parentPort.once('message', () => {
          for (let sent = 0; sent < 2000; sent++) {
            sendAsync(workerData.token);
            while (Atomics.load(workerData.heard, 0) === sent) Atomics.wait(workerData.heard, 0, sent);
          }
        });
      });
      expect(await printed(body, { input: { blocks: way.includes('run'), worker } })).to.deep.equal(['2000']);
    });
  }

  it("wakes a worker's run(), and does nothing while that thread ends or afterwards", async () => {
    const worker = threadOf((ev) => {
      const { parentPort } = process.getBuiltinModule('node:worker_threads');
      let calls = 0;
      parentPort.postMessage(ev.asyncWatcher(() => calls++ === 0 && parentPort.postMessage('woken')).token);
      ev.loop.run();
    });
    const [token] = await once(worker, 'message');
    ev.sendAsync(token);
    expect(await once(worker, 'message')).to.deep.equal(['woken']);
    const sender = scratch.keep(ev.timer(0, '50us', () => ev.sendAsync(token)));
    await worker.terminate();
    await nextCall(sender);
    ev.sendAsync(token);
  });

  it('is not woken by the token of one that is gone', () => {
    const closed = scratch.loop();
    const loop = scratch.loop();
    const tokens = [ev.asyncWatcher(null, { loop: closed }).token, ev.asyncWatcher(null, { loop }).stop().token, 0];
    closed.close();
    const heir = ev.asyncWatcher(null, { loop });
    tokens.forEach(ev.sendAsync);
    expect(heir.sent).to.equal(false);
    for (const bad of [undefined, '1', -1, 0.5]) expect(errorOf(() => ev.sendAsync(bad)).message).to.match(/^token/);
  });

  it('throws when there is no descriptor for it, and starts once there is', async () => {
    const body = async (ev) => {
      const { closeSync, openSync } = process.getBuiltinModule('node:fs');
      console.log('begun');
      await ev.once(null, 0, 0);
      const watcher = new ev.AsyncWatcher(() => console.log('called') ?? watcher.stop());
      let last;
      const untilError = (step) => {
        try {
          for (;;) step();
        } catch (error) {
          console.log(error.code);
        }
      };
      untilError(() => (last = openSync('/dev/null')));
      untilError(() => watcher.start().active && process.exit(1));
      closeSync(last);
      watcher.start().send();
    };
    const wrapper = ['sh', '-c', 'ulimit -n 64; exec "$@"', 'sh'];
    expect(await printed(body, { wrapper })).to.deep.equal(['begun', 'EMFILE', 'EMFILE', 'called']);
  });
});
