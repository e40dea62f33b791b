import { expect } from 'chai';
import {
  ChildRestartedError,
  ChildStartError,
  describeEvent,
  Ignore,
  Shutdown,
  Supervisor,
  SupervisorError,
} from 'evisor';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Store from '../fixtures/supervisor/store.js';
import {
  fixture,
  history,
  idle,
  linesOf,
  next,
  Puppets,
  rejection,
  sandbox,
  seen,
  settled,
  turn,
} from './support/helpers.js';
import { HOUR, runOut } from './support/timers.js';
import { virtualTree } from './support/virtual.js';

describe('Changes to a tree that meet', () => {
  const { create, start, folder } = sandbox();
  const states = ({ children }) => children.map(({ id, state }) => `${id} ${state}`);
  let puppets, a, b, c;
  beforeEach(() => {
    puppets = new Puppets();
    [a, b, c] = ['a', 'b', 'c'].map((id) => puppets.spec(id));
  });

  async function started(spec) {
    const app = await start(spec);
    puppets.take();
    return app;
  }

  it('upgrades a child whose old run crashes while the new one is on trial', async () => {
    const spec = (command, ready) => ({ children: [{ id: 'a', command, ready, listen: '127.0.0.1:0', settle: 0 }] });
    const app = await start(spec('exec sleep 100'));
    const old = app.child('a').pid;
    const gate = join(folder(), 'gate');
    const upgraded = app.upgrade(spec('exec sleep 101', { command: ['test', '-e', gate] }));
    const { pid } = await next(app, 'start', 'a');
    process.kill(old, 'SIGKILL');
    await next(app, 'exit', 'a');
    writeFileSync(gate, '');
    await upgraded;
    expect(app.child('a')).to.include({ pid, state: 'running' });
  });

  it('goes back when a group restart revives a stopped child, and its new spec fails', async () => {
    const broken = { id: 'b', run: () => Promise.reject(new Error('broken')), ready: 'notify' };
    const spec = (inner, last) => ({
      strategy: 'rest_for_one',
      intensity: false,
      children: [a, { id: 'g', children: [inner] }, last],
    });
    const app = await started(spec(b, c));
    await app.stopChild('g/b');
    const upgraded = app.upgrade(spec(broken, { ...c, settle: HOUR }));
    await next(app, 'ready', 'c');
    puppets.runs.get('a').crash();
    await rejection(upgraded, ChildStartError, /^g\/b: .*broken/);
    await settled(app);
    expect(puppets.running).to.deep.equal(['a', 'b', 'c']);
  });

  it('lets an upgrade take over from a reload whose run is never ready', async () => {
    let runs = 0;
    const stuck = { id: 'a', ready: 'notify', run: (ctx) => (runs++ === 0 && ctx.ready(), ctx.stopped) };
    const app = await started({ children: [stuck] });
    const reloaded = app.reloadChild('a');
    await next(app, 'start', 'a');
    await Promise.all([app.upgrade({ children: [a] }), reloaded]);
    expect(puppets.running).to.deep.equal(['a']);
  });

  it('lets an upgrade take over from one that hangs, and returns to a good one when a later one fails', async () => {
    const app = await started({ children: [a] });
    const hanging = app.upgrade({ children: [puppets.spec('a', { manual: true })] });
    await next(app, 'start', 'a');
    puppets.failStarts.c = 1;
    const good = app.upgrade({ children: [{ ...b, id: 'a' }] });
    await Promise.all([hanging, good, rejection(app.upgrade({ children: [{ ...c, id: 'a' }] }), ChildStartError)]);
    expect(puppets.running).to.deep.equal(['b']);
  });

  it('lets the last call win', async () => {
    const app = await started({ children: [a, b] });
    const reloaded = rejection(app.reloadChild('b'), ChildStartError, /was stopped/);
    const upgraded = app.upgrade({ children: [{ ...a, delay: 1 }, { ...b, delay: 1 }, c] });
    await Promise.all([app.stopChild('b'), app.stopChild('c'), reloaded, upgraded]);
    expect(states(app.status())).to.deep.equal(['a running', 'b stopped', 'c stopped']);
    expect(app.child('b').spec.delay).to.equal(1);
  });

  it('removes in the reverse of the start across levels, also on the way back', async () => {
    const full = [a, { id: 'g', children: [b] }];
    const empty = [{ id: 'g', children: [] }];
    const app = await started({ children: full });
    await app.upgrade({ children: empty });
    expect(puppets.take()).to.deep.equal(['stop b', 'stop a']);
    puppets.failStarts.c = 1;
    await rejection(app.upgrade({ children: [...full, c] }), ChildStartError);
    expect(puppets.take()).to.deep.equal(['start a', 'start b', 'fail c', 'stop b', 'stop a']);
  });

  it('counts a significant child that is about to start', async () => {
    const [first, slow, last] = ['a', 'b', 'c'].map((id) =>
      puppets.spec(id, { restart: 'transient', significant: true, stubborn: id === 'b' }),
    );
    const app = await started({ autoShutdown: 'all_significant', children: [first, slow] });
    const upgraded = app.upgrade({ autoShutdown: 'all_significant', children: [first, last] });
    await next(app, 'stop', 'b');
    puppets.runs.get('a').finish();
    await next(app, 'exit', 'a');
    puppets.runs.get('b').finish();
    await upgraded;
    expect(states(app.status())).to.deep.equal(['a stopped', 'c running']);
  });

  describe('a step with two instances, of which the first is done', () => {
    const command = '[ $EVISOR_INSTANCE = 1 ] || exec sleep 100';
    const spec = (instances, more) => ({ children: [{ id: 'step', command, ready: 'exit', instances, ...more }, a] });

    it('lets the boot go on when the second is stopped', async () => {
      const app = create(spec(2));
      const booted = app.start();
      await seen(app, 'exit', 'step/1');
      await Promise.all([app.stopChild('step/2'), booted]);
      expect(states(app.status())).to.deep.equal(['step stopped', 'a running']);
    });

    it('settles a reload when the second is scaled away', async () => {
      const app = await start(spec(2, { autostart: false }));
      const reloaded = app.reloadChild('step');
      await seen(app, 'exit', 'step/1');
      await Promise.all([app.upgrade(spec(1, { autostart: false })), reloaded]);
      expect(app.child('step').state).to.equal('stopped');
    });
  });

  for (const [kind, spec] of [
    ['an object', { class: Store }],
    ['a thread', { thread: fixture('store.js') }],
  ]) {
    for (const call of ['reloadChild', 'restartChild', 'upgrade']) {
      it(`hands the waiting messages of ${kind} to its next run in ${call}(), each once and in order`, async () => {
        const store = { id: 'store', ...spec, mailbox: { timeout: 60 }, settle: 0 };
        const app = await start({ children: [store] });
        const handle = app.child('store');
        // However long the new run takes to start, the old one does not get past the gate before it is asked to stop.
        const gate = new Int32Array(new SharedArrayBuffer(4));
        const counts = Array.from({ length: 200 }, (_, n) => {
          if (n === 151) return handle.call.pushAfter(n, gate);
          return n % 2 ? handle.call.pushLater(n, 0.001) : handle.cast.pushLater(n, 0.001);
        });
        void next(app, 'stop', 'store').then(() => (Atomics.store(gate, 0, 1), Atomics.notify(gate, 0)));
        await (call === 'upgrade' ? app.upgrade({ children: [{ ...store, delay: 1 }] }) : app[call]('store'));
        const [, ...items] = await handle.call.all();
        await Promise.all(counts);
        expect(items).to.have.length.of.at.least(48);
        expect(items).to.deep.equal(Array.from(items, (_, n) => 200 - items.length + n));
        // Each answer is the number of items that its run then had, so the old run's last one tells how far it came.
        const before = items[0] - 1;
        if (before % 2 === 1) expect(await counts[before]).to.equal(items[0]);
      });
    }

    it(`keeps the waiting messages of ${kind} when an upgrade's new run fails its trial`, async () => {
      const store = { id: 'store', ...spec, mailbox: { timeout: 60 } };
      const app = await start({ children: [store] });
      const handle = app.child('store');

      const overdue = app.upgrade({ children: [{ ...store, method: 'deaf', ready: 'notify', startTimeout: 0.1 }] });
      await next(app, 'start', 'store');
      const pushed = handle.call.push('a');
      await rejection(overdue, ChildStartError, /was not ready/);
      expect(await pushed).to.equal(1);

      const crashing = app.upgrade({ children: [{ ...store, settle: 60 }] });
      await next(app, 'start', 'store');
      const [crash, behind] = [rejection(handle.call.crash(), ChildRestartedError), handle.call.push('b')];
      await Promise.all([crash, rejection(crashing, ChildStartError, /broken/)]);
      expect(await behind).to.equal(1);
    });

    it(`hands on the waiting messages of ${kind} whose old run crashes during a reload`, async () => {
      const app = await start({ children: [{ id: 'store', ...spec, mailbox: { timeout: 60 }, settle: HOUR }] });
      const handle = app.child('store');
      await handle.call.push('old');
      const [crash, behind] = [rejection(handle.call.crash(), ChildRestartedError), handle.call.push('new')];
      await Promise.all([app.reloadChild('store'), crash.then(() => runOut(HOUR))]);
      expect(await behind).to.equal(1);
    });
  }

  it('rejects the waiting messages of a child that is stopped instead', async () => {
    const app = await start({ children: [{ id: 'store', class: Store, method: 'deaf', mailbox: true }] });
    const waiting = rejection(app.child('store').call.all(), ChildRestartedError);
    await Promise.allSettled([app.restartChild('store'), app.stopChild('store')]);
    await waiting;
  });

  it("gives a pool's member the new template, with its own arguments, at its next run", async () => {
    const pool = (word) => ({
      strategy: 'simple_one_for_one',
      template: (name) =>
        word ? { command: `echo ${word} ${name}; exec sleep 100`, ready: { line: name }, settle: 0 } : { oops: 1 },
    });
    const app = await start(pool('old'));
    const [x, y] = [await app.spawnChild('x'), await app.spawnChild('y')];
    await app.upgrade(pool(null));
    await rejection(app.reloadChild(y.id), ChildStartError, /oops/);
    await app.upgrade(pool('new'));
    process.kill(x.pid, 'SIGKILL');
    await Promise.all([next(app, 'ready', x.id), app.reloadChild(y.id)]);
    expect([x, y].map(({ id }) => linesOf(app, id).join())).to.deep.equal(['old x,new x', 'old y,new y']);
  });

  it("shows the new template in a member's spec, and asks it only once", async () => {
    let asked = 0;
    const pool = (word) => ({
      strategy: 'simple_one_for_one',
      template: (name) => ({ command: ['sleep', '100'], env: { SAYS: `${word} ${name} ${++asked}` }, settle: 0 }),
    });
    const app = await start(pool('old'));
    const member = await app.spawnChild('x');
    await app.upgrade(pool('new'));
    expect([member.spec.env.SAYS, member.spec.env.SAYS]).to.deep.equal(['new x 2', 'new x 2']);
    await app.upgrade(pool('newer'));
    expect(member.spec.env.SAYS).to.equal('newer x 3');
    await app.reloadChild(member.id);
    expect(member.spec.env.SAYS).to.equal('newer x 3');
    await app.upgrade(pool('last'));
    await app.removeChild(member.id);
    expect(member.spec.env.SAYS).to.equal('newer x 3');
  });

  it('brings back the added children of a supervisor that a failed upgrade removed', async () => {
    const app = await started({ children: [{ id: 's', children: [a] }] });
    const handle = await app.addChild(b, 's');
    await app.stopChild('s/a');
    puppets.failStarts.c = 1;
    await rejection(app.upgrade({ children: [c] }), ChildStartError);
    expect(states(app.child('s').status())).to.deep.equal(['a stopped', 'b running']);
    expect(handle.state).to.equal('running');
  });

  it('says that the old run still serves when a reload fails', async () => {
    const app = await started({ children: [a] });
    puppets.failStarts.a = 1;
    await rejection(app.reloadChild('a'), ChildStartError);
    expect(describeEvent(await seen(app, 'exit', 'a'))).to.match(
      /^a: the new run failed .*; the old run still serves$/,
    );
    expect(await seen(app, 'reload', 'a')).to.include({ ok: false });
  });

  it('says that a child will run again when its upgrade fails', async () => {
    const app = await started({ children: [a] });
    puppets.failStarts.b = 1;
    await rejection(app.upgrade({ children: [{ ...b, id: 'a' }] }), ChildStartError);
    expect(describeEvent(await seen(app, 'exit', 'a', { failed: true }))).to.match(/; it will run again$/);
  });

  it("keeps the secrets of a probe's malformed URL out of the error", () => {
    const child = { id: 'a', command: 'true', health: { http: 'htp://me:secret@host/up?token=secret' } };
    expect(() => create({ children: [child] })).to.throw(RangeError, "'htp://me:***@host/up?***'");
  });

  it('tells what an upgrade does, and does nothing in a dry run', async () => {
    const web = (instances) => ({ id: 'web', command: ['sleep', '100'], instances, settle: 0 });
    const app = await started({ children: [a, { id: 's', children: [b] }, web(1)] });
    const spec = { children: [{ ...a, delay: 1 }, { id: 's', children: [c] }, web(2)] };
    const summary = { added: ['s/c', 'web/2'], replaced: ['a'], removed: ['s/b'], left: ['web'] };
    expect(await app.upgrade(spec, { dryRun: true })).to.deep.equal(summary);
    await turn();
    expect(puppets.take()).to.deep.equal([]);
    expect(await app.upgrade(spec)).to.deep.equal(summary);
  });

  describe('settle', () => {
    it('keeps the old run until the new one has stayed up', async () => {
      let runs = 0;
      const child = {
        id: 'a',
        ready: 'notify',
        settle: 2,
        run: (ctx) => (ctx.ready(), ++runs === 2 ? crashAfter(1) : ctx.stopped),
      };
      const { tree, clock, events } = virtualTree({ children: [child] });
      const crashAfter = (seconds) => new Promise((_, reject) => clock.after(seconds, () => reject(new Error('late'))));
      await tree.start();
      await Promise.all([rejection(tree.reloadChild('a'), Error, /failed to start: late/), clock.advance(10)]);
      await Promise.all([tree.reloadChild('a'), clock.advance(10)]);
      expect(events.filter(({ type }) => type === 'stop').map(({ time }) => time)).to.deep.equal([12]);
    });

    it('overlaps among the children of an upgrade, which start in order', async () => {
      const ids = Array.from({ length: 50 }, (_, n) => `t${n}`);
      const spec = (delay) => ({ children: ids.map((id) => ({ id, run: idle, delay })) });
      const { tree, clock, events } = virtualTree(spec(0));
      await tree.start();
      events.length = 0;
      const [time] = await Promise.all([tree.upgrade(spec(1), false).then(() => clock.time), clock.advance(100)]);
      expect(time).to.equal(1);
      expect(events.filter(({ type }) => type === 'start').map(({ path }) => path)).to.deep.equal(ids);
    });
  });

  describe('optional', () => {
    it('fails no boot, restarts no sibling and counts toward no intensity', async () => {
      puppets.failStarts.b = 30;
      const children = [a, { ...b, optional: true }, c];
      const { tree, clock } = virtualTree({ strategy: 'one_for_all', intensity: { max: 0 }, children });
      await tree.start();
      expect(tree.status()).to.include({ state: 'running', ok: false });
      await clock.advance(1000);
      expect(tree.status().ok).to.equal(true);
      expect(puppets.take().filter((line) => line !== 'fail b')).to.deep.equal(['start a', 'start c', 'start b']);
    });

    it('stays down past its limit, until a call or a watched change starts it', async () => {
      const watch = join(folder(), 'source');
      puppets.failStarts.a = 4;
      const app = await start({ children: [{ ...a, optional: true, limit: { max: 1 }, delay: 0, watch }] });
      await settled(app);
      expect(app.child('a').status())
        .to.include({ state: 'stopped', ok: false })
        .and.nested.include({ 'lastExit.error': 'a cannot start' });
      await rejection(app.startChild('a'), ChildStartError);
      await settled(app);
      writeFileSync(watch, '');
      await next(app, 'ready', 'a');
      expect(history(app, 'giveUp')).to.deep.equal([]);
    });

    it('is not ok after a failure that leaves it down, though it is temporary', async () => {
      const [first, second] = [a, b].map((spec) => ({ ...spec, optional: true, restart: 'temporary' }));
      const app = await started({ children: [first, second] });
      puppets.runs.get('a').finish();
      puppets.runs.get('b').crash();
      await settled(app);
      expect(app.status().children.map(({ ok }) => ok)).to.deep.equal([true, false]);
      await app.stopChild('b');
      expect(app.status().ok).to.equal(true);
    });

    it('gets a new try in a reload of its supervisor, which does not depend on it', async () => {
      puppets.failStarts.a = 2;
      const app = await started({ children: [{ id: 'g', children: [{ ...a, optional: true, delay: HOUR }, b] }] });
      await app.reloadChild('g');
      expect(puppets.take()).to.have.members(['fail a', 'start b', 'stop b']);
      expect(states(app.child('g').status())).to.deep.equal(['a waiting', 'b running']);
    });

    it('fails a reload of its instances, but not one of the supervisor above them', async () => {
      const web = { id: 'web', command: 'exit 1', ready: 'notify', instances: 2, optional: true, delay: HOUR };
      const app = await started({ children: [{ id: 'g', children: [web, b] }] });
      await rejection(app.reloadChild('g/web'), ChildStartError, /^g\/web\/1/);
      await app.reloadChild('g');
      expect(puppets.take()).to.deep.equal(['start b', 'stop b']);
    });

    it('is named when a supervisor gives up and takes others down', async () => {
      const app = await started({ intensity: { max: 0 }, children: [a, b] });
      puppets.runs.get('a').crash();
      expect(describeEvent(await next(app, 'giveUp', 'a'))).to.contain('"optional: true"');
    });

    it('tells whoever starts its instances that they have failed', async () => {
      const app = await start({
        children: [{ id: 'web', command: 'exit 1', ready: 'notify', instances: 2, optional: true, autostart: false }],
      });
      await rejection(app.startChild('web'), ChildStartError, /^web\/\d/);
      expect(app.status()).to.include({ state: 'running', ok: false });
    });
  });

  it('counts only short runs in a row toward a limit with minUptime', async () => {
    const { tree, clock } = virtualTree({
      intensity: false,
      children: [{ ...a, delay: 0, limit: { max: 1, minUptime: 5 } }],
    });
    await tree.start();
    for (const lasts of [1, 6, 1, 6, 6, 1, 1]) {
      await clock.advance(lasts);
      expect(tree.status().state).to.equal('running');
      puppets.runs.get('a').crash();
    }
    await rejection(tree.ended, Error, /more than 1 restart in a row/);
  });

  it('starts and stops children together when told to', async () => {
    const app = create({
      parallelStart: true,
      parallelStop: true,
      children: ['a', 'b'].map((id) => puppets.spec(id, { manual: true, stubborn: true })),
    });
    const booted = app.start();
    for (const run of puppets.runs.values()) run.ready();
    await booted;
    void app.stop();
    expect(puppets.take()).to.deep.equal(['start a', 'start b', 'stop a', 'stop b']);
  });

  it('leaves a child with autostart: false down, and ok, until it is started', async () => {
    const app = await start({ children: [{ ...a, autostart: false }] });
    await app.upgrade({
      children: [
        { ...a, autostart: false, delay: 1 },
        { ...b, autostart: false },
      ],
    });
    expect([puppets.running, app.status().ok]).to.deep.equal([[], true]);
    await app.startChild('a');
    await app.upgrade({ children: [{ ...a, autostart: false, delay: 1 }, b] });
    expect(puppets.running).to.deep.equal(['a', 'b']);
  });

  describe('what a child throws', () => {
    const trap = () => {
      throw new Error('trap');
    };
    const revoked = Proxy.revocable({}, {});
    revoked.revoke();
    const hostile = [
      { toString: trap, [Symbol.for('nodejs.util.inspect.custom')]: trap },
      ...['message', 'stack', 'name', 'code'].map((key) => Object.defineProperty(new Error('x'), key, { get: trap })),
      new Proxy({}, { get: trap, has: trap, getPrototypeOf: trap }),
      revoked.proxy,
    ];

    it('is a failure like any other, even if looking at it throws', async () => {
      for (const value of hostile) {
        const run = async () => {
          throw value;
        };
        const app = create({ intensity: { max: 1 }, children: [{ id: 'a', run }] });
        await app.start();
        await rejection(app.ended, SupervisorError, /more than 1 restart/);
        for (const event of app.events) expect(describeEvent(event)).to.match(/^a: /);
        expect(app.child('a').status().lastExit.error).to.be.a('string');
        await rejection(create({ children: [{ id: 'a', run, ready: 'notify' }] }).start(), ChildStartError);
      }
    });

    it('leaves it down, with its spec, if it is Ignore', async () => {
      const ignore = () => {
        throw new Ignore();
      };
      const children = [
        { id: 'sync', run: ignore },
        { id: 'async', run: async () => ignore() },
        { id: 'thread', thread: fixture('parting.js'), args: ['Ignore'] },
      ];
      const app = await start({ intensity: { max: 0 }, children: [...children, a] });
      expect(states(app.status())).to.deep.equal(['sync stopped', 'async stopped', 'thread stopped', 'a running']);
      expect(app.status().ok).to.equal(true);
    });

    it('is a failure if Ignore comes after it was ready', async () => {
      const run = async (ctx) => {
        ctx.ready();
        throw new Ignore();
      };
      const app = await start({ children: [{ id: 'a', ready: 'notify', restart: 'temporary', run }] });
      expect(await seen(app, 'exit', 'a')).to.include({ failed: true });
    });

    it('is a normal end with a reason if it is Shutdown', async () => {
      const run = async () => Promise.reject(new Shutdown({ code: 7 }));
      const children = [
        { id: 'task', run },
        { id: 'thread', thread: fixture('parting.js'), args: ['Shutdown'] },
      ];
      const app = await start({ children: children.map((child) => ({ ...child, restart: 'transient' })) });
      for (const { id } of children) {
        expect(await seen(app, 'exit', id)).to.deep.include({ failed: false, next: 'none', reason: { code: 7 } });
      }
    });
  });

  it('resolves ctx.stopped, even after the stop', async () => {
    const run = async (ctx) => {
      await turn();
      await ctx.stopped;
    };
    const app = await start({ children: [{ id: 'a', run, shutdown: { timeout: Infinity } }] });
    await app.stop();
    expect(history(app, 'kill', 'exit')).to.deep.equal(['exit a']);
  });

  it('names a method that the class lacks, and shows how to write a supervisor', async () => {
    for (const kind of [{ class: Store }, { thread: fixture('store.js') }]) {
      await rejection(
        create({ children: [{ id: 'a', ...kind, method: 'psuh' }] }).start(),
        ChildStartError,
        /no method 'psuh'/,
      );
    }
    expect(() => create({ children: [{ id: 'a', class: Supervisor }] })).to.throw(TypeError, '{ id, children: [...] }');
  });

  it('gives a copy of the spec that a child is on', async () => {
    const web = { id: 'web', command: ['sleep', '100'], env: { A: '1' }, instances: 2 };
    const group = { id: 's', strategy: 'one_for_all', children: [a, web] };
    const app = create({ children: [group] });
    app.child('s/web').spec.env.A = '2';
    expect(app.child('s').spec).to.deep.equal(group);
    expect(app.child('s/web/2').spec).to.deep.equal({ id: '2', command: web.command, env: web.env });
  });

  it('runs a job or a step on request, and tells of a time that is skipped', async () => {
    const job = { id: 'job', command: 'exit 3', schedule: { cron: '0 0 1 1 *' } };
    const slow = { id: 'slow', run: idle, schedule: { cron: '* * * * * *', atStart: true } };
    const app = await start({ children: [job, slow, { id: 'step', command: 'true', ready: 'exit', instances: 2 }, a] });
    expect(await app.triggerChild('job')).to.include({ code: 3, failed: true });
    expect(await app.triggerChild('step')).to.include({ code: 0, failed: false });
    await rejection(app.triggerChild('slow'), SupervisorError, /already running/);
    await rejection(app.triggerChild('a'), TypeError, /neither a job nor a step/);
    expect(describeEvent(await seen(app, 'skipped', 'slow'))).to.contain('still runs');
  });

  it('signals a process itself, and connects to its terminal', async () => {
    // A signal that comes just before a shell's `read` is not acted on until that returns.
    const command = `trap 'echo got it; read line; echo "<$line>"' USR1; (echo up; exec sleep 100) & wait; wait`;
    const app = await start({
      children: [{ id: 'sh', command, pty: true, ready: { line: 'up' }, shutdown: { timeout: 0 } }, a],
    });
    expect(app.signalChild('sh', 'SIGUSR1')).to.deep.equal(['sh']);
    await seen(app, 'output', 'sh', { line: 'got it' });
    const terminal = app.child('sh').attach();
    let shown = '';
    await new Promise((resolve) => {
      terminal.onData((bytes) => (shown += bytes).includes('<hi>') && resolve());
      terminal.write(Buffer.from('hi\r'));
    });
    terminal.close();
    expect(() => app.child('a').attach()).to.throw(TypeError, /"pty"/);
    expect(() => app.signalChild('a', 'SIGUSR1')).to.throw(SupervisorError, /no process/);
  });

  it('refuses more than 100,000 instances in all', () => {
    const children = Array.from({ length: 100 }, (_, n) => ({ id: `c${n}`, command: 'true', instances: 10_000 }));
    expect(() => create({ children })).to.throw(RangeError, /"c10".*100,000 instances/);
  });

  it('gives a start that timed out while the supervisor was paused the time to be heard', async () => {
    const { tree, clock } = virtualTree({ children: [puppets.spec('a', { manual: true, startTimeout: 1 })] });
    const booted = tree.start();
    const alarm = [...clock.alarms].find(({ at }) => at === 1);
    clock.time = 30;
    alarm.stop();
    alarm.callback();
    puppets.runs.get('a').ready();
    await booted;
    expect(tree.status().ok).to.equal(true);
  });
});
