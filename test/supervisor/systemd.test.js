import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { ChildStartError, once } from 'evisor';
import { needs, skipUnless } from '../support/needs.js';
import { block } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { fixture, history, rejection, sandbox, script, seen } from './support/helpers.js';

const HOUR = 3600e6;

describe("A process under systemd's protocol", () => {
  const { create, start, folder } = sandbox();
  const alone = (child) => ({ children: [{ id: 'a', restart: 'temporary', ...child }] });
  const notifier = (steps, options) =>
    alone({ command: ['python3', fixture('notifier.py'), ...steps], ready: 'notify', cwd: folder(), ...options });
  const go = (spec, name) => writeFileSync(join(spec.children[0].cwd, name), '');
  const statusText = (app) => app.status().children[0].statusText;
  const needsRoot = (test) => skipUnless(test, process.getuid() === 0, 'root, who alone can be two users');
  /** Stands still, as a paused supervisor does, until the file is there and the time is up. */
  const stall = (file, milliseconds) => {
    for (let tries = 0; !existsSync(file) && tries < 10000; tries++) block(2);
    block(milliseconds);
  };
  const announce = { command: 'echo "$NOTIFY_SOCKET"; exec sleep 100', watchdog: '1h' };
  const addressOf = async (app) => (await seen(app, 'output', 'a')).line;

  beforeEach(function () {
    needs(this, 'python3', 'python3');
  });

  it('shows its STATUS=, or else that it reloads or stops', async () => {
    const steps = ['READY=1+STATUS=3 = é', '@1', 'STATUS=+RELOADING=1', '@2', 'READY=1', '@3', 'STOPPING=1', '@4'];
    const spec = notifier(steps, { shutdown: { timeout: '1h' } });
    const app = await start(spec);
    for (const [index, text] of ['3 = é', 'reloading', undefined, 'stopping'].entries()) {
      await until(() => (statusText(app) ?? undefined) === text);
      go(spec, String(index + 1));
    }
    expect(await seen(app, 'exit', 'a')).to.include({ failed: false });
  });

  it('can extend its start, and has its last status told if that runs out too', async () => {
    const boot = (time) => {
      const steps = [`EXTEND_TIMEOUT_USEC=${time}+STATUS=loading`, '>sent', '@go', 'READY=1', '@never'];
      const spec = notifier(steps, { startTimeout: '50ms', shutdown: { timeout: 0 } });
      const app = create(spec);
      app.on('start', () => queueMicrotask(() => stall(join(spec.children[0].cwd, 'sent'), 50)));
      return { spec, app, started: app.start() };
    };
    await rejection(boot(1000).started, ChildStartError, /its last status was "loading"/);
    const { spec, app, started } = boot(HOUR);
    await until(() => statusText(app) === 'loading');
    await once(null, 0, '60ms');
    go(spec, 'go');
    await started;
  });

  it('can extend its stop', async () => {
    const steps = ['READY=1', '@go', `EXTEND_TIMEOUT_USEC=${HOUR}`, '>sent', '@end'];
    const spec = notifier(steps, { shutdown: { timeout: '50ms' } });
    const app = await start(spec);
    const stopped = app.stop();
    await seen(app, 'stop', 'a');
    go(spec, 'go');
    stall(join(spec.children[0].cwd, 'sent'), 50);
    await once(null, 0, '60ms');
    go(spec, 'end');
    await stopped;
    expect(await seen(app, 'exit', 'a')).to.include({ code: 0 });
  });

  it('can set, lift and extend its watchdog, and sends nonsense in vain', async () => {
    const options = { shutdown: { timeout: 0 } };
    const nonsense = ['-1', 'x', '', '1e3'].map((value) => `WATCHDOG_USEC=${value}`).join('+');
    const spared = await Promise.all(
      ['WATCHDOG_USEC=0', `WATCHDOG_USEC=${HOUR}+${nonsense}`, `EXTEND_TIMEOUT_USEC=${HOUR}`].map((message) =>
        start(notifier([`READY=1+${message}`, '@never'], { ...options, watchdog: '20ms' })),
      ),
    );
    const caught = await start(notifier(['READY=1+WATCHDOG_USEC=80000', '@never'], options));
    expect((await seen(caught, 'exit', 'a')).error.message).to.equal('sent no WATCHDOG=1 for 80ms');
    expect(spared.map((app) => app.child('a').state)).to.eql(['running', 'running', 'running']);
  });

  it('has its shutdown timeout, and no watchdog, after STOPPING=1', async () => {
    const app = await start(
      notifier(['READY=1+STOPPING=1', '@never'], { watchdog: '10ms', shutdown: { timeout: '90ms' } }),
    );
    const { error, signal } = await seen(app, 'exit', 'a');
    expect([error.message, signal]).to.eql(['sent STOPPING=1, but had not ended after 90ms', 'SIGKILL']);
  });

  it('is told that MAINPID is not followed, if it ends after naming another', async () => {
    const app = await start(notifier([`READY=1+MAINPID=${process.pid}`]));
    expect((await seen(app, 'warning', 'a')).message).to.equal(`MAINPID=${process.pid} is not followed`);
  });

  for (const [ready, act] of [
    ['notify', 'python3 "$NOTIFIER" READY=1'],
    [{ fd: 5 }, 'echo >&5'],
    ['ipc', `printf '"%0100000d"\\n"ready"\\n' 0 >&3`],
  ]) {
    it(`is ready by ${JSON.stringify(ready)} though its supervisor stood still past the timeout`, async () => {
      const cwd = folder();
      const command = `until [ -e go ]; do sleep 0.01; done; ${act}; touch sent; exec sleep 100`;
      const app = create(
        alone({ command, cwd, ready, env: { NOTIFIER: fixture('notifier.py') }, startTimeout: '200ms' }),
      );
      app.on('start', () => {
        writeFileSync(join(cwd, 'go'), '');
        queueMicrotask(() => stall(join(cwd, 'sent'), 220));
      });
      await app.start();
      expect(history(app, 'ready', 'exit')).to.eql(['ready a']);
    });
  }

  it('as another user, can write to /dev/fd/5', async function () {
    needsRoot(this);
    await start(alone({ command: 'echo > /dev/fd/5 && exec sleep 100', ready: { fd: 5 }, user: 'nobody', cwd: '/' }));
  });

  it('has a socket that another user cannot find, nor fill if told where it is', async function () {
    needsRoot(this);
    const send = (address, uid, text, count) => {
      const source = `import socket, sys
sender, sent = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK), 0
for _ in range(${count}):
  try: sent += sender.sendto(b'${text}', sys.argv[1]) > 0
  except OSError: pass
print(sent)`;
      const options = { uid, gid: uid, cwd: '/', env: { PATH: '/usr/bin:/bin' } };
      return String(spawnSync('python3', ['-c', source, address], options).stdout);
    };
    for (const uid of [0, 65533]) {
      const app = await start(alone({ ...announce, uid, gid: uid, cwd: '/' }));
      const address = await addressOf(app);
      expect(readFileSync('/proc/net/unix', 'utf8')).to.not.include(address);
      expect(spawnSync('ls', [dirname(address)], { uid: 65534, gid: 65534, cwd: '/' }).status).to.be.above(0);
      // The supervisor reads nothing between these two.
      expect([send(address, 65534, 'x', 2000), send(address, uid, 'WATCHDOG=trigger', 1)]).to.eql(['0\n', '1\n']);
      expect((await seen(app, 'exit', 'a')).error.message).to.equal('set off its watchdog');
      expect(existsSync(dirname(address))).to.equal(false);
    }
  });

  it('is not blamed when its socket is deleted', async () => {
    const cwd = folder();
    const command = `rm "$NOTIFY_SOCKET" && rmdir "\${NOTIFY_SOCKET%/*}"; touch deleted
      exec python3 "$NOTIFIER" "@$NOTIFY_SOCKET" WATCHDOG_USEC=0+STATUS=back '>sent' @never`;
    const app = create(alone({ command, cwd, env: { NOTIFIER: fixture('notifier.py') }, watchdog: '20ms' }));
    app.on('start', () => stall(join(cwd, 'deleted'), 0)).on('warning', () => stall(join(cwd, 'sent'), 0));
    await app.start();
    expect((await seen(app, 'warning', 'a')).message).to.equal('its NOTIFY_SOCKET has been made anew');
    await until(() => statusText(app) === 'back');
    expect(history(app, 'stop', 'exit')).to.eql([]);
  });

  it("has a killed supervisor's socket cleared away by the next", async () => {
    const source = `const app = new Supervisor(${JSON.stringify(alone(announce))});
      app.on('output', ({ line }) => console.log(line));
      await app.start();`;
    const addresses = [];
    for (let round = 0; round < 2; round++) {
      const supervisor = script(`${source} process.on('SIGTERM', () => app.stop());`);
      addresses.push(await supervisor.nextLine());
      supervisor.process.kill(round === 0 ? 'SIGKILL' : 'SIGTERM');
      await supervisor.result;
    }
    expect(addresses.map((address) => existsSync(dirname(address)))).to.eql([false, false]);
  });

  it('can be given its sockets in blocking mode, for a plain accept()', async () => {
    const source = 'import os, time; print(os.get_blocking(3), flush=True); time.sleep(100)';
    const spec = (options) => alone({ command: ['python3', '-c', source], listen: '127.0.0.1:0', ...options });
    const apps = await Promise.all([{}, { nonBlocking: false }].map((options) => start(spec(options))));
    expect(await Promise.all(apps.map(addressOf))).to.eql(['False', 'True']);
    expect(() => create(alone({ command: 'true', nonBlocking: false }))).to.throw(
      'nonBlocking of child "a" needs listen',
    );
  });
});
