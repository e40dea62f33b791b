import { expect } from 'chai';
import { CallTimeoutError, ChildRestartedError, MailboxFullError } from 'evisor';
import Store from '../fixtures/supervisor/store.js';
import { fixture, history, idle, next, rejection, sandbox, seen } from './support/helpers.js';

describe('Calls and casts', () => {
  const { create, start } = sandbox();

  for (const [kind, spec] of [
    ['an object', { class: Store }],
    ['a thread', { thread: fixture('store.js') }],
  ]) {
    describe(`to ${kind}`, () => {
      async function store(options) {
        const app = await start({ children: [{ id: 'store', ...spec, mailbox: true, ...options }] });
        const { call, cast } = app.child('store');
        return { app, call, cast };
      }

      it('run in order, one at a time', async () => {
        const { call, cast } = await store({ args: ['mine'] });
        expect(cast.pushLater(1, 0.01)).to.equal(undefined);
        expect(await call.push(2)).to.equal(2);
        expect(await call.all()).to.deep.equal(['mine', 1, 2]);
      });

      it('fail the run when a method throws, and then go to the next run', async () => {
        const { app, call, cast } = await store();
        cast.push('before');
        const [crash, waiting] = [call.crash(), call.all()].map((each) => rejection(each, ChildRestartedError));
        cast.push('dropped');
        expect((await crash).cause)
          .to.be.instanceOf(RangeError)
          .and.include({ message: 'broken', code: 'E_BROKEN' });
        await waiting;
        cast.push('between');
        expect(await call.all()).to.deep.equal(['store', 'between']);
        expect(app.child('store').restarts).to.equal(1);
      });

      it('drop a call that timed out before it began', async () => {
        const gate = new Int32Array(new SharedArrayBuffer(4));
        const { call } = await store({ args: [gate.buffer], method: 'gated', mailbox: { timeout: '50ms' } });
        await rejection(call.push('late'), CallTimeoutError, /^store: push\(\) was not answered within 50ms$/);
        Atomics.store(gate, 0, 1);
        Atomics.notify(gate, 0);
        let all;
        while (!all) all = await call.all().catch((error) => void expect(error).to.be.instanceOf(CallTimeoutError));
        expect(all).to.deep.equal(['opened']);
      });

      it('are refused by a full queue, and rejected when the child stops', async () => {
        const { app, call, cast } = await store({ method: 'deaf', mailbox: { capacity: 2 } });
        const waiting = rejection(call.all(), ChildRestartedError, /its run ended/);
        cast.push(1);
        expect(() => cast.push(2)).to.throw(MailboxFullError);
        await rejection(call.all(), MailboxFullError);
        await app.stopChild('store');
        await waiting;
        await rejection(call.all(), ChildRestartedError, /is stopped/);
      });

      it('reject when the restart that they wait for is called off', async () => {
        const { app, call, cast } = await store({ delay: '1h' });
        cast.crash();
        await next(app, 'restart', 'store');
        const waiting = rejection(call.all(), ChildRestartedError, /it was stopped/);
        await app.stop();
        await waiting;
      });

      it("do not fail the run for a caller's slip", async () => {
        const { app, call, cast } = await store();
        await rejection(call.psuh(), TypeError, /Store has no method 'psuh'. Did you mean "push"/);
        await rejection(call.constructor(), TypeError);
        cast.toString();
        expect((await seen(app, 'warning', 'store')).message).to.equal('dropped a cast of toString()');
        expect(await call).to.equal(call);
        expect(history(app, 'exit')).to.deep.equal([]);
      });

      it('go to the new run after a reload', async () => {
        const { app, call } = await store();
        await call.push(1);
        await app.reloadChild('store');
        expect(await call.all()).to.deep.equal(['store']);
      });
    });
  }

  it('reject what cannot be cloned for a thread, either way', async () => {
    const app = await start({ children: [{ id: 'store', thread: fixture('store.js'), mailbox: true }] });
    const { call } = app.child('store');
    await rejection(call.push(Symbol()), Error, /could not be cloned/);
    await rejection(call.uncloneable(), Error, /could not be cloned/);
    expect(await call.all()).to.deep.equal(['store']);
  });

  it('make room in a full queue when they time out', async () => {
    const mailbox = { timeout: '1ms', capacity: 1 };
    const app = await start({ children: [{ id: 'store', class: Store, method: 'deaf', mailbox }] });
    for (let n = 0; n < 2; n++) await rejection(app.child('store').call.all(), CallTimeoutError);
  });

  it('wait out the restart of a supervisor above', async () => {
    const children = [{ id: 'store', class: Store, mailbox: true }];
    const app = await start({ children: [{ id: 'data', intensity: { max: 0 }, delay: '10ms', children }] });
    const { call } = app.child('data/store');
    await rejection(call.crash(), ChildRestartedError);
    expect(await call.all()).to.deep.equal(['store']);
  });

  it('are served while later children stop', async () => {
    let saved;
    const run = async (ctx) => {
      await idle(ctx);
      saved = await app.child('store').call.push('last words');
    };
    const app = await start({
      children: [
        { id: 'store', class: Store, mailbox: true },
        { id: 'user', run },
      ],
    });
    await app.stop();
    expect(saved).to.equal(1);
  });

  it('need a mailbox, as unsafeInstance() needs its option', async () => {
    const handle = (await start({ children: [{ id: 'store', class: Store }] })).child('store');
    await rejection(handle.call.all(), TypeError, /mailbox: true/);
    expect(() => handle.cast.all()).to.throw(TypeError, /mailbox: true/);
    await rejection(handle.unsafeInstance(), TypeError, /access: 'unsafe'/);
  });

  it('unsafeInstance() gives the live instance, waits out a restart, and rejects if none will come', async () => {
    const child = {
      id: 'store',
      class: Store,
      mailbox: true,
      access: 'unsafe',
      delay: { initial: 0.01, factor: 1000 },
    };
    const app = create({ children: [child] });
    const handle = app.child('store');
    await rejection(handle.unsafeInstance(), ChildRestartedError);
    await app.start();
    const first = await handle.unsafeInstance();
    await rejection(handle.call.crash());
    expect(await handle.unsafeInstance())
      .to.be.instanceOf(Store)
      .and.not.equal(first);
    await rejection(handle.call.crash());
    await Promise.all([rejection(handle.unsafeInstance(), ChildRestartedError), app.stopChild('store')]);
  });
});
