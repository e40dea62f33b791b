import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { expect } from 'chai';
import * as ev from 'evisor';
import { printed, startProgram } from '../support/program.js';
import { nextCall, useScratch } from '../support/scratch.js';

describe('the default loop beside Node', () => {
  const scratch = useScratch();

  it("holds idle watchers back for as long as Node's sockets have work", async () => {
    const fds = ev.socketPair();
    const sockets = fds.map((fd) => new Socket({ fd }));
    scratch.defer(() => sockets.forEach((socket) => socket.destroy()));
    let calls = 0;
    let checks = 0;
    const idle = scratch.keep(new ev.IdleWatcher(() => calls++, { priority: ev.MAXPRI }));
    scratch.keep(ev.check(() => checks++));
    await new Promise((resolve) => {
      let hops = 0;
      for (const socket of sockets) {
        socket.on('data', () => {
          if (hops === 0) idle.start();
          if (++hops < 1000) socket.write('x');
          else resolve();
        });
      }
      writeSync(fds[0], 'x');
    });
    expect([calls, checks > 10]).to.deep.equal([0, true]);
    expect(await nextCall(idle)).to.equal(ev.IDLE);
  });

  it("does not take its own descriptors for Node's work", async () => {
    const [, writeEnd] = scratch.fds(ev.pipe());
    scratch.keep(ev.io(writeEnd, ev.WRITE, () => {}, { priority: -1 }));
    expect(await nextCall(scratch.keep(ev.idle(null)))).to.equal(ev.IDLE);
  });

  it('warns once of a break() outside run(), and goes on', async () => {
    const { stdout, stderr, code } = await startProgram(async ({ loop, once, timer }) => {
      timer(0, 0, () => loop.break());
      loop.run();
      console.error('so far, so good');
      timer(0, 0, () => loop.break('all'));
      await once(null, 0, '1ms');
      loop.break();
      timer('1ms', 0, () => console.log('goes on'));
    }).result;
    expect([stdout, code]).to.deep.equal(['goes on\n', 0]);
    expect(stderr).to.match(/^so far, so good\n.*loop\.break\(\) does nothing while Node drives.*stop or unref/);
    expect(stderr.match(/Warning:/g)).to.have.length(1);
  });

  const contextOf = {
    'an async hook': () => {
      const { createHook, executionAsyncResource } = process.getBuiltinModule('node:async_hooks');
      const init = (_, __, ___, resource) => (resource.name = executionAsyncResource().name);
      createHook({ init }).enable();
      executionAsyncResource().name = 'maker';
      return () => executionAsyncResource().name;
    },
    'enterWith()': () => {
      const storage = new (process.getBuiltinModule('node:async_hooks').AsyncLocalStorage)();
      storage.enterWith('maker');
      return () => storage.getStore();
    },
  };
  const flagSets = [[], ...['--no-async-context-frame', '--experimental-async-context-frame'].map((flag) => [flag])];
  for (const [name, enter] of Object.entries(contextOf)) {
    it(`notices a first context, made by ${name}, once its test for one has been compiled`, async () => {
      const body = async ({ timer, once }, enter) => {
        for (let n = 0; n < 200000; n++) timer(1, 0, null).stop();
        await once(null, 0, 0);
        const look = eval(enter)();
        timer(0, 0, () => console.log(look()));
      };
      for (const flags of flagSets.filter((set) =>
        set.every((flag) => process.allowedNodeEnvironmentFlags.has(flag)),
      )) {
        expect(await printed(body, { input: String(enter), flags }), flags.join()).to.deep.equal(['maker']);
      }
    });
  }

  it("tells libev's version, and refuses one that is too old", async () => {
    expect(ev.libevVersion).to.match(/^4\.\d\d$/);
    const preload = [process.env.LD_PRELOAD, scratch.compile('old-libev', '-shared', '-fPIC')].filter(Boolean);
    const body = ({ libevVersion, timer }) => {
      try {
        timer(0, 0, null);
      } catch ({ code, message }) {
        console.log(libevVersion, code, message);
      }
    };
    const [line] = await printed(body, { env: { ...process.env, LD_PRELOAD: preload.join(':') } });
    expect(line).to.match(/^4\.22 ERR_LIBEV_VERSION evisor needs libev 4\.31 .* has loaded 4\.22\. Install/);
  });
});
