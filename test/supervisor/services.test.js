import { expect } from 'chai';
import { ChildStartError, spawn } from 'evisor';
import { once } from 'node:events';
import { existsSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { needs } from '../support/needs.js';
import { fixture, history, idle, linesOf, next, Puppets, rejection, sandbox, seen } from './support/helpers.js';
import { ask, underLoad, web } from './support/load.js';
import { holdBack } from './support/timers.js';

describe('Services', () => {
  const { create, start, folder } = sandbox();
  const addressOf = (app, path) => app.child(path).status().listen[0];
  const pidsOf = (app) =>
    app
      .child('web')
      .status()
      .children.map(({ pid }) => pid);

  describe('instances', () => {
    it('start together, know their number, and restart alone', async () => {
      // Neither is ready until both have started.
      const command = 'touch $EVISOR_INSTANCE; echo $EVISOR_INSTANCE; exec sleep 100';
      const ready = { command: 'test -e 1 && test -e 2' };
      const app = await start({ children: [{ id: 'web', command, cwd: folder(), instances: 2, ready }] });
      const [first, second] = pidsOf(app);
      await seen(app, 'output', 'web/2', { line: '2' });
      process.kill(first, 'SIGKILL');
      expect((await next(app, 'restart', 'web/1')).intensity).to.deep.equal({ max: 20, period: 60 });
      await next(app, 'ready', 'web/1');
      expect(pidsOf(app)).to.include(second).and.not.include(first);
      await app.stop();
      expect(history(app, 'stop', 'exit').slice(1, 4)).to.have.members(['stop web', 'stop web/1', 'stop web/2']);
    });

    it("are as many as the processors for 'cpus'", () => {
      const app = create({ children: [{ id: 'web', command: 'true', instances: 'cpus' }] });
      expect(pidsOf(app)).to.have.length(availableParallelism());
    });

    it('of a step must all end well before the next child starts', async () => {
      const step = (command) => ({ id: 'step', command, instances: 2, ready: 'exit' });
      const app = await start({ children: [step('true'), { id: 'next', run: idle }] });
      expect(history(app, 'start', 'exit').slice(-2)).to.deep.equal(['exit step', 'start next']);
      expect(app.status().ok).to.equal(true);
      await rejection(create({ children: [step('[ $EVISOR_INSTANCE = 1 ]')] }).start(), ChildStartError, /^step\/2/);
    });
  });

  describe('listen', () => {
    it('refuses no connection while the server is down, and closes when it is stopped for good', async () => {
      const app = await start({ children: [web({ VERSION: 'v1' }, { delay: '1h' })] });
      const address = addressOf(app, 'web');
      process.kill(app.child('web').pid, 'SIGKILL');
      await next(app, 'restart', 'web');
      const [answer] = await Promise.all([ask(address), app.startChild('web')]);
      expect(answer.pid).to.equal(app.child('web').pid);
      await app.stopChild('web');
      await rejection(ask(address), Error, /ECONNREFUSED/);
    });

    it('stays open while a supervisor above restarts', async () => {
      const app = await start({ children: [{ id: 's', intensity: { max: 0 }, children: [web({})] }] });
      const address = addressOf(app, 's/web');
      process.kill(app.child('s/web').pid, 'SIGKILL');
      await next(app, 'restart', 's');
      expect((await ask(address)).pid).to.equal(app.child('s/web').pid);
    });

    it("binds a path in the child's folder, and removes it at the end", async () => {
      const cwd = folder();
      const app = await start({ children: [web({ VERSION: 'v1' }, { cwd, listen: './web.sock' })] });
      expect(await ask(join(cwd, 'web.sock'))).to.include({ version: 'v1' });
      await app.stop();
      expect(existsSync(join(cwd, 'web.sock'))).to.equal(false);
    });

    it('fails the start when the address is taken', async () => {
      const listen = addressOf(await start({ children: [web({})] }), 'web');
      await rejection(create({ children: [web({}, { listen })] }).start(), ChildStartError, /EADDRINUSE/);
    });

    for (const command of ['"$NODE" "$FILE"', `A='x; y' B=2 "$NODE" "$FILE" 2>&1`, 'cd / && exec "$NODE" "$FILE"']) {
      it(`passes named sockets through the shell command ${command}`, async () => {
        const env = { NODE: process.execPath, FILE: fixture('print-fds.js') };
        const listen = { http: '127.0.0.1:0', admin: '127.0.0.1:0' };
        const app = await start({ children: [{ id: 'a', command, env, listen, ready: 'exit' }] });
        expect(linesOf(app, 'a')).to.deep.equal(['{"all":[3,4],"admin":[4]}']);
      });
    }

    it('has listenFds() read what systemd-socket-activate passes', async function () {
      needs(this, 'systemd-socket-activate', 'systemd');
      const [http, admin] = ['http', 'admin'].map((name) => join(folder(), name));
      const args = ['-l', http, '-l', admin, '--fdname=http:admin', process.execPath, fixture('print-fds.js')];
      const activator = spawn('systemd-socket-activate', args, { env: { SYSTEMD_LOG_LEVEL: 'info' } });
      await new Promise((resolve) => activator.on('stderr', (line) => line.includes(admin) && resolve()));
      const client = connect(http).on('error', () => {});
      expect(await once(activator, 'stdout')).to.deep.equal(['{"all":[3,4],"admin":[4]}']);
      await activator.exited;
      client.destroy();
    });
  });

  describe('reloadChild()', () => {
    it('loses no request in twenty reloads under load', async function () {
      this.timeout(120_000);
      const app = await start({ children: [web({}, { instances: 2 })] });
      const answers = await underLoad(addressOf(app, 'web/1'), async () => {
        for (let n = 0; n < 20; n++) await app.reloadChild('web');
      });
      expect(new Set(answers.map(({ pid }) => pid)).size).to.be.above(20);
      expect(history(app, 'restart', 'kill')).to.deep.equal([]);
      const order = history(app, 'start', 'ready', 'stop', 'exit').slice(-8);
      expect(order).to.deep.equal(
        [1, 2].flatMap((n) => ['start', 'ready', 'stop', 'exit'].map((e) => `${e} web/${n}`)),
      );
    });

    it('leaves the old instances serving when the new code is broken', async () => {
      const file = join(folder(), 'version');
      writeFileSync(file, 'v1');
      const app = await start({ children: [web({ VERSION_FILE: file }, { instances: 2 })] });
      const before = pidsOf(app);
      writeFileSync(file, 'broken');
      await underLoad(addressOf(app, 'web/1'), () => rejection(app.reloadChild('web'), ChildStartError, /^web\/1/));
      expect(pidsOf(app)).to.deep.equal(before);
      expect(app.status().ok).to.equal(true);
    });

    it('has a child with no readiness survive a second first', async () => {
      const command = 'test -e ran && exit 0; touch ran; echo up; exec sleep 100';
      const app = await start({ children: [{ id: 'a', command, cwd: folder() }] });
      const { pid } = app.child('a');
      await seen(app, 'output', 'a');
      await Promise.all([
        next(app, 'start', 'a').then(() => holdBack(1)),
        rejection(app.reloadChild('a'), ChildStartError, /exited with code 0 before it was ready/),
      ]);
      expect(app.child('a').pid).to.equal(pid);
    });

    it('rejects, and leaves no run, when the tree is stopped in the middle', async () => {
      const puppets = new Puppets();
      const app = await start({ children: [{ id: 'a', run: idle }, puppets.spec('b')] });
      const failure = rejection(app.reloadChild('a'), ChildStartError, /was stopped before it was ready/);
      await next(app, 'start', 'a');
      await app.stop();
      await failure;
      expect(history(app, 'exit')).to.deep.equal(['exit b', 'exit a', 'exit a']);
    });
  });

  describe('watch', () => {
    it('restarts the child once for a burst of changes, following a link', async () => {
      const cwd = folder();
      writeFileSync(join(cwd, 'real'), '0');
      symlinkSync('real', join(cwd, 'config'));
      const app = await start({
        children: [{ id: 'a', command: 'cat config; echo; exec sleep 100', cwd, watch: 'config' }],
      });
      await seen(app, 'output', 'a');
      // The size changes too, since a kernel may give the same time to writes that are milliseconds apart.
      for (const text of ['11', '22']) writeFileSync(join(cwd, 'real'), text);
      await next(app, 'output', 'a');
      writeFileSync(join(cwd, 'new'), '3');
      renameSync(join(cwd, 'new'), join(cwd, 'real'));
      await next(app, 'output', 'a');
      expect(linesOf(app, 'a')).to.deep.equal(['0', '22', '3']);
      expect(history(app, 'change', 'restart')).to.deep.equal(['change a', 'change a']);
    });

    it('runs a finished step again, but not a child that was stopped', async () => {
      const watch = join(folder(), 'source');
      const children = [
        { id: 'off', run: idle, watch },
        { id: 'build', run() {}, ready: 'exit', watch },
      ];
      const app = await start({ children });
      await app.stopChild('off');
      writeFileSync(watch, '');
      await next(app, 'exit', 'build');
      expect(history(app, 'change')).to.deep.equal(['change build']);
    });

    it('runs the instances of a finished step again', async () => {
      const watch = join(folder(), 'source');
      const app = await start({
        children: [{ id: 'build', command: 'echo built', ready: 'exit', instances: 2, watch }],
      });
      writeFileSync(watch, '');
      await next(app, 'ready', 'build');
      expect(linesOf(app, 'build/2')).to.deep.equal(['built', 'built']);
    });

    it('drops a temporary child whose new run fails to start, and touches no sibling', async () => {
      const watch = join(folder(), 'source');
      const puppets = new Puppets();
      const children = [puppets.spec('a'), puppets.spec('b', { restart: 'temporary', watch })];
      const app = await start({ strategy: 'one_for_all', children });
      puppets.failStarts.b = 1;
      writeFileSync(watch, '');
      expect(await next(app, 'exit', 'b', { failed: true })).to.include({ next: 'none' });
      expect(puppets.take()).to.deep.equal(['start a', 'start b', 'stop b', 'fail b']);
      expect(app.child('b')).to.equal(undefined);
    });
  });

  describe('schedule', () => {
    const schedule = { cron: '* * * * * *' };

    it('waits for its time without holding up the boot', async () => {
      const app = await start({
        children: [{ id: 'job', run: idle, schedule: { cron: '0 0 1 1 *', timezone: 'UTC' } }],
      });
      const [status] = app.status().children;
      expect(status).to.include({ state: 'waiting', ok: true, waitingFor: 'its next scheduled run' });
      expect(status.nextRun).to.equal(Date.UTC(new Date().getUTCFullYear() + 1) / 1000);
      await app.stopChild('job');
      expect(app.child('job').status()).to.include({ state: 'stopped', nextRun: null });
    });

    it('never overlaps runs, and lets a failed one wait for the next time', async () => {
      const children = [
        { id: 'slow', run: idle, schedule },
        { id: 'failing', command: 'exit 1', schedule },
      ];
      const app = await start({ strategy: 'one_for_all', intensity: { max: 0 }, children });
      for (let n = 0; n < 2; n++)
        expect(await next(app, 'exit', 'failing')).to.include({ failed: true, next: 'later' });
      expect(history(app, 'start').filter((line) => line === 'start slow')).to.have.length(1);
      expect(app.status().ok).to.equal(true);
    });
  });
});
