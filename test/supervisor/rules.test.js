import { expect } from 'chai';
import {
  AlreadyRunningError,
  ChildRestartedError,
  ChildStartError,
  DuplicateChildError,
  MaxChildrenError,
  NotRunningError,
  RestartLimitError,
  UnknownChildError,
} from 'evisor';
import { history, next, Puppets, rejection, sandbox, seen, settled, turn } from './support/helpers.js';

describe('Supervisor', () => {
  const { create, start } = sandbox();
  let puppets;
  beforeEach(() => (puppets = new Puppets()));

  /** Starts a tree of puppets, given by id with their options. */
  async function tree(strategy, children, options) {
    const specs = Object.entries(children).map(([id, child]) => puppets.spec(id, child));
    const app = await start({ strategy, children: specs, ...options });
    puppets.take();
    return app;
  }

  async function end(app, id, how, until = 'exit') {
    const event = next(app, until, id);
    puppets.runs.get(id)[how]();
    return event;
  }

  describe('booting', () => {
    it('starts each child once the one before is ready, and says what it waits for', async () => {
      const app = create({ children: [puppets.spec('a', { manual: true }), puppets.spec('b')] });
      const started = app.start();
      await turn();
      const facts = app.status().children.map(({ state, waitingFor, ok }) => [state, waitingFor, ok]);
      expect(facts).to.deep.equal([
        ['starting', 'it to call ctx.ready()', false],
        ['waiting', 'its turn', false],
      ]);
      puppets.runs.get('a').ready();
      await started;
      expect(app.status()).to.include({ state: 'running', ok: true });
    });

    it('rolls back when a prerequisite fails, naming it however deep it is', async () => {
      puppets.failStarts.db = 1;
      const below = { id: 'data', children: [puppets.spec('b'), puppets.spec('db')] };
      const app = create({ children: [puppets.spec('a'), below, puppets.spec('web')] });
      const error = await rejection(app.start(), ChildStartError, /^data\/db: failed to start/);
      expect(error.cause.message).to.equal('db cannot start');
      expect(puppets.take()).to.deep.equal(['start a', 'start b', 'fail db', 'stop b', 'stop a']);
      expect(await rejection(app.ended)).to.equal(error);
    });

    it('takes a normal end before readiness for a failed start', async () => {
      const app = create({ children: [{ id: 'a', ready: 'notify', run() {} }] });
      await rejection(app.start(), ChildStartError, /^a: failed to start: it ended before it was ready$/);
    });

    it('restarts a ready child while a later one is still starting', async () => {
      const app = create({ children: [puppets.spec('a'), puppets.spec('b', { manual: true })] });
      const started = app.start();
      await end(app, 'a', 'crash', 'ready');
      puppets.runs.get('b').ready();
      await started;
      expect(puppets.take()).to.deep.equal(['start a', 'start b', 'start a']);
    });

    it('stops what has started when it is stopped in the middle', async () => {
      const app = create({ children: [puppets.spec('a'), puppets.spec('b', { manual: true }), puppets.spec('c')] });
      const failure = rejection(app.start(), ChildStartError, /stopped before all its children were ready/);
      await app.stop();
      await Promise.all([failure, app.ended]);
      expect(puppets.take()).to.deep.equal(['start a', 'start b', 'stop b', 'stop a']);
    });

    it('has ended after a stop that came before any start, and can still start', async () => {
      const app = create({ children: [puppets.spec('a')] });
      await Promise.all([app.ended, app.stop()]);
      await app.start();
      expect(await Promise.race([app.ended, turn().then(() => 'running')])).to.equal('running');
    });

    it('refuses a second start, but starts afresh after it has ended', async () => {
      const app = create({ children: [puppets.spec('a')] });
      await app.addChild(puppets.spec('before'));
      await app.start();
      await rejection(app.start(), AlreadyRunningError);
      await rejection(app.run(), AlreadyRunningError);
      await app.addChild(puppets.spec('since'));
      await end(app, 'a', 'crash', 'ready');
      await app.removeChild('a');
      await app[Symbol.asyncDispose]();
      await app.start();
      expect(puppets.running).to.deep.equal(['a', 'before']);
      expect(app.child('a').restarts).to.equal(0);
    });
  });

  describe('group restarts', () => {
    it('serves two crashes at once with one restart, and reports both', async () => {
      const app = await tree('one_for_all', { a: {}, b: {}, c: {} }, { intensity: { max: 1 } });
      puppets.runs.get('a').crash();
      puppets.runs.get('b').crash();
      await settled(app);
      expect(puppets.take()).to.deep.equal(['stop c', 'start a', 'start b', 'start c']);
      expect(app.events.filter(({ failed }) => failed).map(({ path }) => path)).to.deep.equal(['a', 'b']);
    });

    it('notices the crash of a child that a group restart once stopped', async () => {
      const app = await tree('one_for_all', { a: {}, b: {} });
      await end(app, 'a', 'crash');
      await settled(app);
      await end(app, 'b', 'crash');
      await settled(app);
      expect(history(app, 'restart')).to.deep.equal(['restart a', 'restart b']);
      expect(app.child('a').restarts).to.equal(2);
    });

    it('leaves finished and stopped children down, and runs a step again', async () => {
      let steps = 0;
      const children = [puppets.spec('a'), puppets.spec('done', { restart: 'transient' }), puppets.spec('off')];
      const step = { id: 'step', ready: 'exit', run: () => steps++ };
      const app = await start({ strategy: 'one_for_all', children: [step, ...children] });
      await end(app, 'done', 'finish');
      await app.stopChild('off');
      await end(app, 'a', 'crash', 'ready');
      expect(puppets.running).to.deep.equal(['a']);
      expect(steps).to.equal(2);
      expect(app.status().ok).to.equal(true);
    });

    it('brings the rest of the group back when the child that holds it up is stopped', async () => {
      const app = await tree('one_for_all', { a: {}, b: { delay: '1h' }, c: {} });
      await end(app, 'b', 'crash');
      await seen(app, 'exit', 'a');
      expect(app.status().children[1]).to.include({ state: 'waiting', waitingFor: 'a restart delay of 1h' });
      await app.stopChild('b');
      expect(puppets.running).to.deep.equal(['a', 'c']);
    });

    it('puts a child that is added during a delay at the end of the group', async () => {
      const app = await tree('rest_for_one', { a: { delay: '20ms' } });
      await end(app, 'a', 'crash');
      await app.addChild(puppets.spec('b'));
      expect(puppets.take()).to.deep.equal(['start a', 'start b']);
    });

    it('restarts a transient supervisor that gave up, without what was added to it', async () => {
      const jobs = { id: 'jobs', restart: 'transient', intensity: { max: 0 }, children: [puppets.spec('mail')] };
      const app = await start({ children: [jobs] });
      const handle = app.child('jobs/mail');
      await app.addChild(puppets.spec('extra'), 'jobs');
      puppets.runs.get('mail').crash();
      expect((await next(app, 'restart', 'jobs')).exit.error).to.be.instanceOf(RestartLimitError);
      expect(handle.state).to.equal('waiting');
      await settled(app);
      expect(puppets.running).to.deep.equal(['mail']);
      expect(handle.state).to.equal('running');
    });

    it('counts a boot as done when a significant step ends the tree', async () => {
      const step = { id: 'job', ready: 'exit', significant: true, run() {} };
      const app = await start({ autoShutdown: 'any_significant', children: [puppets.spec('db'), step] });
      await app.ended;
      expect(puppets.take()).to.deep.equal(['start db', 'stop db']);
    });
  });

  describe('calls', () => {
    for (const call of ['stop', 'stopChild', 'removeChild']) {
      it(`calls off a delay in ${call}()`, async () => {
        const app = await tree('one_for_one', { a: { delay: '1h' } });
        await end(app, 'a', 'crash');
        const handle = app.child('a');
        await (call === 'stop' ? app.stop() : app[call]('a'));
        expect(handle.state).to.equal('stopped');
        expect(puppets.take()).to.deep.equal([]);
      });
    }

    it('cuts a delay short in startChild(), and does nothing to a running child', async () => {
      const app = await tree('one_for_one', { a: { delay: '1h' } });
      await end(app, 'a', 'crash');
      await app.startChild('a');
      await app.startChild('a');
      expect(puppets.take()).to.deep.equal(['start a']);
    });

    it('does not overlap runs for two restarts at once, and touches no sibling', async () => {
      const app = await tree('one_for_all', { a: {}, b: {} }, { intensity: { max: 0 } });
      await Promise.all([app.restartChild('a'), app.restartChild('a')]);
      expect(puppets.take()).to.deep.equal(['stop a', 'start a']);
      expect(app.child('a').restarts).to.equal(0);
    });

    it('leaves a child down, and not ok, when startChild() fails', async () => {
      const app = await tree('one_for_one', { a: {} });
      await app.stopChild('a');
      puppets.failStarts.a = 1;
      await rejection(app.startChild('a'), ChildStartError, /a cannot start/);
      expect(app.status()).to.include({ state: 'running', ok: false });
      expect(app.child('a').state).to.equal('stopped');
    });

    it('rejects addChild() when the child is removed before it is ready', async () => {
      const app = await start({});
      const failure = rejection(app.addChild(puppets.spec('a', { manual: true })), ChildStartError, /was stopped/);
      await app.removeChild('a');
      await failure;
      expect(app.child('a')).to.equal(undefined);
    });

    it('lets a listener stop a child between its crash and its restart', async () => {
      const app = await tree('one_for_one', { a: {} });
      app.once('exit', () => app.stopChild('a'));
      await end(app, 'a', 'crash');
      await settled(app);
      expect(puppets.running).to.deep.equal([]);
    });

    describe('below a supervisor that waits for its restart', () => {
      class Unit {}
      const unit = (id) => ({ id, class: Unit, access: 'unsafe' });
      let app;
      beforeEach(async () => {
        const children = [puppets.spec('a'), unit('b')];
        app = await start({ children: [{ id: 's', intensity: { max: 0 }, delay: '1h', children }] });
        puppets.runs.get('a').crash();
        await next(app, 'restart', 's');
      });

      for (const [call, state] of [
        ['stopChild', 'stopped'],
        ['removeChild', undefined],
      ]) {
        it(`keeps a child down after ${call}(), and tells those who wait for it`, async () => {
          const waiting = rejection(app.child('s/b').unsafeInstance(), ChildRestartedError);
          await app[call]('s/b');
          await waiting;
          await app.startChild('s');
          expect(app.child('s/b')?.state).to.equal(state);
          expect(app.status().ok).to.equal(true);
        });
      }

      it('has an added child wait for it', async () => {
        const added = await app.addChild(unit('c'), 's');
        expect(added.state).to.equal('waiting');
        const [instance] = await Promise.all([added.unsafeInstance(), app.startChild('s')]);
        expect(instance).to.be.instanceOf(Unit);
      });

      it('forgets such calls when the tree starts afresh', async () => {
        const waiting = rejection((await app.addChild(unit('c'), 's')).unsafeInstance(), ChildRestartedError);
        await app.stopChild('s/a');
        await app.removeChild('s/b');
        await app.stop();
        await waiting;
        await app.start();
        const { children } = app.child('s').status();
        expect(children.map(({ id, state }) => `${id} ${state}`)).to.deep.equal(['a running', 'b running']);
      });
    });

    it('names what is wrong with a call', async () => {
      const app = await start({ children: [{ id: 'jobs', children: [puppets.spec('mail')] }] });
      await rejection(app.stopChild('jobs/mial'), UnknownChildError, /Did you mean "jobs\/mail"/);
      await rejection(app.stopChild(7), TypeError, /id must be/);
      await rejection(app.addChild(puppets.spec('mail'), 'jobs'), DuplicateChildError, /^jobs\/mail/);
      await rejection(app.addChild(puppets.spec('x'), 'jobs/mail'), TypeError, /not a supervisor/);
      await rejection(app.addChild(puppets.spec('x'), null), TypeError, /^parentPath must be/);
      await rejection(app.spawnChild(), TypeError, /use addChild/);
      await rejection(app.stop({ forse: true }), TypeError, /Did you mean "force"/);
      await rejection(app.run({ signal: 'SIGINT' }), TypeError, /AbortSignal/);
      await app.stopChild('jobs');
      await rejection(app.startChild('jobs/mail'), NotRunningError, /^jobs:/);
    });

    it('kills all children at once when a stop is forced', async () => {
      const stubborn = { stubborn: true, shutdown: { timeout: Infinity } };
      const app = await tree('one_for_one', { a: stubborn, b: stubborn });
      const gentle = app.stop();
      expect(app.status().children[1]).to.include({ state: 'stopping', waitingFor: 'it to stop' });
      await Promise.all([app.stop({ force: true }), gentle]);
      expect(history(app, 'stop', 'kill')).to.deep.equal(['stop b', 'kill b', 'kill a']);
    });
  });

  describe('a pool', () => {
    const pool = (options) => ({
      strategy: 'simple_one_for_one',
      template: (name, child) => ({ ...puppets.spec(name, child), id: undefined }),
      ...options,
    });

    it('numbers its children, restarts them alone, and forgets those that end for good', async () => {
      const app = await start(pool());
      const a = await app.spawnChild('a', { restart: 'transient' });
      const b = await app.spawnChild('b');
      expect([a.id, b.id]).to.deep.equal(['1', '2']);
      puppets.runs.get('a').crash();
      await next(app, 'ready', '1');
      puppets.runs.get('a').finish();
      await app.stopChild('2');
      expect(puppets.take()).to.deep.equal(['start a', 'start b', 'start a', 'stop b']);
      expect(app.status().children).to.deep.equal([]);
    });

    it('explains that a template cannot be async', async () => {
      const app = await start({ strategy: 'simple_one_for_one', template: () => Promise.reject(new Error('late')) });
      await rejection(app.spawnChild(), TypeError, /^the template of root must return a spec, not a promise/);
    });

    it('stops its children all at once', async () => {
      const app = await start({ children: [{ id: 'pool', ...pool() }] });
      for (const name of ['a', 'b']) await app.child('pool').spawnChild(name, { stubborn: true });
      void app.stop();
      await turn();
      expect(puppets.take().slice(2)).to.have.members(['stop a', 'stop b']);
    });

    it('refuses children beyond maxChildren, before its start, and from addChild()', async () => {
      const app = create(pool({ maxChildren: 1 }));
      await rejection(app.spawnChild('a'), NotRunningError);
      await app.start();
      await rejection(app.spawnChild('a', { restrat: 1 }), TypeError, /Did you mean "restart"/);
      await app.spawnChild('a');
      await rejection(app.spawnChild('b'), MaxChildrenError);
      await rejection(app.addChild(puppets.spec('c')), TypeError, /use spawnChild/);
    });
  });
});
