import { expect } from 'chai';
import { ChildStartError, ExitError, timer } from 'evisor';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { stateOf } from '../support/system.js';
import { aborted, fixture, history, idle, linesOf, next, rejection, sandbox, script, seen } from './support/helpers.js';

describe('Kinds of child', () => {
  const { create, start } = sandbox();
  const alone = (child) => ({ children: [{ id: 'a', ...child }] });
  const exitOf = async (child) => seen(await start(alone({ restart: 'temporary', ...child })), 'exit', 'a');

  describe('a process', () => {
    it('is restarted when it is killed, and the status says why', async () => {
      const app = await start(alone({ command: ['sleep', '100'] }));
      const { pid } = app.child('a');
      process.kill(pid, 'SIGTERM');
      await next(app, 'ready', 'a');
      const [status] = app.status().children;
      expect(status).to.include({ kind: 'process', state: 'running', restarts: 1 });
      expect(status.pid).to.not.equal(pid);
      expect(status.lastExit).to.include({ failed: true, signal: 'SIGTERM', description: 'was killed by SIGTERM' });
      await app.stop();
      expect(stateOf(status.pid)).to.equal(undefined);
      expect(app.events.at(-1)).to.include({ type: 'exit', failed: false, expected: true });
    });

    it('ends normally only with code 0', async () => {
      expect(await exitOf({ command: 'exit 0' })).to.include({ failed: false, code: 0 });
      const { error } = await exitOf({ command: 'exit 3' });
      expect(error).to.be.instanceOf(ExitError).and.include({ code: 3, signal: null });
    });

    it('gives all its output before its exit, and takes the options of spawn()', async () => {
      const command = 'echo "$WORD"; pwd >&2; printf last';
      const app = await start(alone({ command, ready: 'exit', env: { WORD: 'hello' }, cwd: '/' }));
      const output = app.events.filter(({ type }) => type === 'output').map(({ stream, line }) => `${stream} ${line}`);
      expect(output).to.have.members(['stdout hello', 'stderr /', 'stdout last']);
    });

    it('fails to start when its program is missing', async () => {
      const app = create(alone({ command: ['no-such-program'], ready: 'notify' }));
      const error = await rejection(app.start(), ChildStartError, /no-such-program/);
      expect(error.cause.code).to.equal('ENOENT');
    });

    it('never starts the dependants of a step that fails at once', async () => {
      const step = { id: 'migrate', command: ['false'], ready: 'exit' };
      const app = create({ children: [step, { id: 'web', run: idle }] });
      await rejection(app.start(), ChildStartError, /^migrate: failed to start: it exited with code 1$/);
      expect(history(app, 'start')).to.deep.equal(['start migrate']);
    });

    for (const [how, options, line] of [
      ['its killSignal', { shutdown: { killSignal: 'usr1' } }, 'got USR1'],
      ['its quit line', { quit: 'bye' }, 'got bye'],
    ]) {
      it(`is asked to stop by ${how}`, async () => {
        const source = `const got = (what) => { console.log('got', String(what).trim()); process.exit(); };
          process.on('SIGUSR1', () => got('USR1')); process.stdin.on('data', got); console.log('up');`;
        const app = await start(
          alone({ command: [process.execPath, '-e', source], ready: { line: 'up' }, ...options }),
        );
        await app.stop();
        expect(linesOf(app, 'a')).to.deep.equal(['up', line]);
      });
    }

    for (const [who, command] of [
      ['it', "trap '' TERM; echo up; exec sleep 100"],
      ['a descendant', "(trap '' TERM; echo up; exec sleep 100) & wait"],
    ]) {
      it(`is killed at the timeout when ${who} ignores the signal`, async () => {
        const app = await start(alone({ command, ready: { line: 'up' }, shutdown: { timeout: '50ms' } }));
        await app.stop();
        expect(history(app, 'stop', 'kill', 'abandoned', 'exit')).to.deep.equal(['stop a', 'kill a', 'exit a']);
        expect(app.events.at(-1)).to.include({ failed: false, expected: true });
      });
    }

    it('is reported when it crashes together with a sibling', async () => {
      const children = ['a', 'b'].map((id) => ({ id, command: ['sleep', '100'] }));
      const app = await start({ strategy: 'one_for_all', children });
      for (const id of ['a', 'b']) process.kill(app.child(id).pid, 'SIGKILL');
      await next(app, 'ready', 'b');
      expect(app.events.filter(({ failed }) => failed)).to.have.length(2);
      expect(history(app, 'restart')).to.have.length(1);
    });
  });

  describe('a task', () => {
    it('fails to start when it throws, and fails when it rejects, even with undefined', async () => {
      await rejection(create(alone({ run: () => JSON.parse('') })).start(), ChildStartError, /JSON/);
      expect(await exitOf({ run: () => Promise.reject() })).to.include({ failed: true, error: undefined });
    });

    it('stops normally when an API that was given its signal throws', async () => {
      const app = await start(alone({ run: ({ signal }) => sleep(1e6, null, { signal }) }));
      await app.stop();
      expect(app.events.at(-1)).to.include({ type: 'exit', failed: false });
    });

    it('is abandoned when it ignores its signal, and what it does later is ignored', async () => {
      const runs = [];
      const run = (ctx) => new Promise((_, reject) => runs.push({ ctx, reject }));
      const app = await start(alone({ run, shutdown: { timeout: '10ms' } }));
      await app.restartChild('a');
      runs[0].reject(new Error('late'));
      runs[0].ctx.scope.onError(new Error('late'));
      await sleep(0);
      expect(history(app, 'abandoned', 'exit', 'restart')).to.deep.equal(['abandoned a', 'exit a']);
      expect(app.child('a').state).to.equal('running');
    });

    it('is not abandoned by a forced stop if it heeds its signal', async () => {
      const app = await start(alone({ run: idle, shutdown: { timeout: 0 } }));
      await app.stop();
      expect(history(app, 'stop', 'kill', 'abandoned')).to.deep.equal(['kill a']);
    });

    it('keeps the watchers of its scope while it stops, and loses them when it has ended', async () => {
      let watcher;
      const run = async (ctx) => {
        watcher = timer('1h', 0, () => {}, ctx.scope);
        await aborted(ctx.signal);
        await new Promise((resolve) => timer(0, 0, resolve, ctx.scope));
      };
      const app = await start(alone({ run }));
      await app.stop();
      expect(history(app, 'kill')).to.deep.equal([]);
      expect(watcher.active).to.equal(false);
    });

    it('fails when a watcher of its scope throws', async () => {
      const error = new Error('in a watcher');
      const run = (ctx) => (timer(0, 0, () => Promise.reject(error), ctx.scope), idle(ctx));
      expect(await exitOf({ run })).to.include({ failed: true, expected: false, error });
    });
  });

  describe('an object', () => {
    it('is a new instance for each run, and has ended only when its shutdown method has', async () => {
      const log = [];
      class Service {
        constructor(name) {
          log.push(`new ${name}`);
        }
        main(ctx) {
          return idle(ctx);
        }
        async close() {
          await sleep(5);
          log.push('closed');
        }
      }
      const app = await start(alone({ class: Service, args: ['x'], method: 'main', shutdown: { method: 'close' } }));
      await app.restartChild('a');
      expect(log).to.deep.equal(['new x', 'closed', 'new x']);
    });

    it('fails to start when a method that its spec names is missing', async () => {
      const app = create(alone({ class: Map, shutdown: { method: 'claer' } }));
      await rejection(app.start(), ChildStartError, /Map has no method 'claer'. Did you mean "clear"/);
    });
  });

  describe('a thread', () => {
    const thread = pathToFileURL(fixture('worker.js'));

    it('is terminated when it is stuck in a loop', async () => {
      const app = await start(alone({ thread, method: 'spin', shutdown: { timeout: '20ms' } }));
      await app.stop();
      expect(history(app, 'kill', 'abandoned', 'exit')).to.deep.equal(['kill a', 'exit a']);
    });

    it('can take messages and a stop without ever yielding', async () => {
      const app = await start(alone({ thread, method: 'compute', mailbox: true, shutdown: { method: 'close' } }));
      expect([await app.child('a').call.ping(), await app.child('a').call.ping()]).to.deep.equal(['pong', 'pong']);
      await app.stop();
      expect(history(app, 'kill')).to.deep.equal([]);
      expect(linesOf(app, 'a')).to.deep.equal(['closing']);
    });

    it('gives its output as events, and may be named by a path', async () => {
      const app = await start(alone({ thread: fixture('worker.js'), method: 'talk', ready: 'exit' }));
      expect(linesOf(app, 'a')).to.have.members(['I am a', 'no newline']);
    });

    it('says when it is ready, and is asked to stop by its method', async () => {
      const app = await start(alone({ thread, method: 'announce', ready: 'notify', shutdown: { method: 'close' } }));
      await app.stop();
      expect(linesOf(app, 'a')).to.deep.equal(['closing']);
    });

    for (const [method, message] of [
      ['throwInScope', 'in scope'],
      ['throwUncaught', 'uncaught'],
      ['exit', 'exited with code 3'],
    ]) {
      it(`fails by ${method}()`, async () => {
        expect((await exitOf({ thread, method })).error.message).to.equal(message);
      });
    }

    it('fails to start when its module is missing or exports no class', async () => {
      const error = await rejection(create(alone({ thread: fixture('missing.js') })).start(), ChildStartError);
      expect(error.cause.code).to.equal('ERR_MODULE_NOT_FOUND');
      await rejection(create(alone({ thread: 'data:text/javascript,' })).start(), ChildStartError, /must be a class/);
    });

    it('runs in a program that was given to node -e', async () => {
      const spec = JSON.stringify(alone({ thread, method: 'talk', ready: 'exit' }));
      const { result } = script(`await new Supervisor(${spec}).run();`);
      expect(await result).to.include({ code: 0, stdout: 'a: I am a\n', stderr: 'a: no newline\n' });
    });
  });

  describe("a user's own", () => {
    it('shows its pid, and is abandoned if even kill() does not end it', async () => {
      const run = { ended: new Promise(() => {}), stop: () => Promise.reject(new Error('no')), kill() {}, pid: 42 };
      const app = await start(alone({ start: () => run, shutdown: { timeout: '1ms' } }));
      expect(app.child('a').pid).to.equal(42);
      await app.stop();
      expect(history(app, 'abandoned')).to.deep.equal(['abandoned a']);
      expect(app.events.at(-1).error.message).to.equal('no');
    });

    it('fails to start when it gives no Run', async () => {
      const app = create(alone({ start: () => Promise.reject(new Error('async')) }));
      await rejection(app.start(), ChildStartError, /not a promise of one/);
    });
  });
});
