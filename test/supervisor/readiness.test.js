import { expect } from 'chai';
import { ChildStartError, listenFds, sdNotify } from 'evisor';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { needs, skipUnless } from '../support/needs.js';
import { freePort } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { fixture, history, linesOf, next, rejection, sandbox, script, seen } from './support/helpers.js';
import { HOUR, runOut, timersOf } from './support/timers.js';

describe("A process's readiness and health", () => {
  const { create, start, folder } = sandbox();
  const alone = (child) => ({ children: [{ id: 'a', ...child }] });
  const server = (port) => ({ command: [process.execPath, fixture('server.js')], env: { PORT: String(port) } });

  describe('ready', () => {
    /** The process waits for a file before it does `act`, so it is known not to be ready until then. */
    async function expectReadyOnlyAfter(act, options) {
      const cwd = folder();
      const command = `echo waiting; until [ -e go ]; do sleep 0.01; done; ${act}; exec sleep 100`;
      const app = create(alone({ command, cwd, ...options, env: { NODE: process.execPath, ...options.env } }));
      const started = app.start();
      await seen(app, 'output', 'a', { line: 'waiting' });
      expect(app.status().children[0]).to.include({ state: 'starting', ok: false });
      expect(app.status().children[0].waitingFor).to.be.a('string');
      writeFileSync(join(cwd, 'go'), '');
      await started;
      return app;
    }
    const serve = `exec "$NODE" "$SERVER"`;

    it('by a port', async () => {
      const port = freePort();
      await expectReadyOnlyAfter(serve, { ready: { port }, env: { SERVER: fixture('server.js'), PORT: `${port}` } });
    });

    it('by HTTP', async () => {
      const port = freePort();
      const ready = { http: `http://127.0.0.1:${port}/` };
      await expectReadyOnlyAfter(serve, { ready, env: { SERVER: fixture('server.js'), PORT: `${port}` } });
    });

    for (const [form, act, ready, env] of [
      ['a line that matches', 'echo "Ready on 80" >&2', { line: /^ready on \d+/gi }],
      ['an expression in a string', "printf '\\033[32mup\\033[0m 80\\n'", { line: '^up \\d+$' }],
      ['a plain string', "echo 'up (1'", { line: 'up (1' }],
      ["a command, in the child's folder and environment", 'touch up', { command: 'test -e "$F"' }, { F: 'up' }],
      ["s6's newline", 'echo >&5', { fd: 5 }],
      ["pm2's message", `exec "$NODE" -e "process.send({}); process.send('ready'); setInterval(() => {}, 1e6)"`, 'ipc'],
    ]) {
      it(`by ${form}`, () => expectReadyOnlyAfter(act, { ready, env }));
    }

    it('by systemd-notify, which is not kept waiting', async function () {
      needs(this, 'systemd-notify', 'systemd');
      const app = await expectReadyOnlyAfter('systemd-notify --ready --status=fine; echo "sent $?"', {
        ready: 'notify',
      });
      await seen(app, 'output', 'a', { line: 'sent 0' });
    });

    it("only from the child's own user", async function () {
      needs(this, 'systemd-notify', 'systemd');
      needs(this, 'setpriv', 'util-linux');
      skipUnless(this, process.getuid() === 0, 'root, who alone can be two users');
      const command = 'setpriv --reuid=65534 systemd-notify --ready; echo "sent $?"; exec sleep 100';
      const app = create(alone({ command, ready: 'notify' }));
      app.start().catch(() => {});
      await seen(app, 'output', 'a', { line: 'sent 0' });
      expect(app.child('a').state).to.equal('starting');
      await start(alone({ command: 'systemd-notify --ready; exec sleep 100', ready: 'notify', uid: 65534, cwd: '/' }));
    });

    it('even if the process ends straight after it said so', async () => {
      const app = await start(alone({ command: 'echo >&3', ready: { fd: 3 }, restart: 'transient' }));
      expect(await seen(app, 'exit', 'a')).to.include({ failed: false });
    });

    it('is not held up by a probe that hangs', async () => {
      const command = 'test -e tried && exit; touch tried; exec sleep 100';
      await start(alone({ command: ['sleep', '100'], cwd: folder(), ready: { command, timeout: '200ms' } }));
    });

    it('times out, ending a probe under way, and says what it waited for', async () => {
      const app = create(alone({ command: ['sleep', '100'], ready: { command: ['sleep', '99'] }, startTimeout: 0.05 }));
      await rejection(app.start(), ChildStartError, /not ready within 50ms, waiting for `sleep 99` to succeed$/);
    });
  });

  describe('health', () => {
    it('restarts a server after enough bad answers in a row', async () => {
      const port = freePort();
      const health = { http: `http://127.0.0.1:${port}/`, interval: '10ms', failures: 2 };
      const app = await start(alone({ ...server(port), ready: { port }, health }));
      const back = next(app, 'ready', 'a');
      await (await fetch(`${health.http}sicken`, { headers: { connection: 'close' } })).text();
      const { exit } = await seen(app, 'restart', 'a');
      expect(exit.error).to.include({ check: 'health', message: 'failed 2 health checks in a row' });
      expect((await seen(app, 'unhealthy', 'a')).error.message).to.equal('answered with status 503');
      await back;
    });

    it('counts a probe that hangs as a failure', async () => {
      const port = freePort();
      const health = { http: `http://127.0.0.1:${port}/hang`, interval: '1ms', timeout: '20ms', failures: 1 };
      const app = await start(alone({ ...server(port), ready: 'notify', health, restart: 'temporary' }));
      expect(await seen(app, 'exit', 'a')).to.include({ failed: true });
      expect((await seen(app, 'unhealthy', 'a')).error.message).to.equal('no answer within 20ms');
    });

    it('forgets failures after a success', async () => {
      const health = { command: 'rm flip || { touch flip; exit 1; }', interval: '1ms', failures: 2 };
      const app = await start(alone({ command: ['sleep', '100'], cwd: folder(), health }));
      for (let n = 0; n < 3; n++) expect(await next(app, 'unhealthy', 'a')).to.include({ count: 1, max: 2 });
    });
  });

  describe('watchdog', () => {
    it('lets a process live for as long as it reports, and no longer', async function () {
      needs(this, 'systemd-notify', 'systemd');
      const cwd = folder();
      const command = `echo $WATCHDOG_USEC; systemd-notify --ready
        for n in 1 2 3; do until [ -e $n ]; do sleep 0.01; done; systemd-notify WATCHDOG=1; done
        echo silent; exec sleep 100`;
      const app = await start(alone({ command, cwd, ready: 'notify', watchdog: HOUR, restart: 'temporary' }));
      for (const report of ['1', '2', '3']) {
        const [deadline] = timersOf(HOUR);
        writeFileSync(join(cwd, report), '');
        await until(() => !deadline.active);
      }
      await seen(app, 'output', 'a', { line: 'silent' });
      expect(app.child('a').state).to.equal('running');
      await runOut(HOUR);
      const { error } = await seen(app, 'exit', 'a');
      expect(error).to.include({ check: 'watchdog', message: 'sent no WATCHDOG=1 for 1h' });
      expect(linesOf(app, 'a')).to.deep.equal(['3600000000', 'silent']);
    });

    it('fails the run at once on WATCHDOG=trigger', async function () {
      needs(this, 'systemd-notify', 'systemd');
      const command = 'systemd-notify WATCHDOG=trigger; exec sleep 100';
      const app = await start(alone({ command, watchdog: '1h', delay: '1h' }));
      await seen(app, 'restart', 'a');
      expect(history(app, 'stop')).to.deep.equal(['stop a']);
    });
  });

  it("keeps its own supervisor's variables from its children", async () => {
    const inherited = {
      NOTIFY_SOCKET: '@none',
      WATCHDOG_USEC: '1',
      WATCHDOG_PID: '1',
      LISTEN_FDS: '1',
      LISTEN_PID: '1',
    };
    const source = `await new Supervisor({ children: [{ id: 'a', command: ['env'], ready: 'exit' }] }).run();`;
    const { stdout } = await script(source, { env: { ...process.env, ...inherited, KEPT: 'yes' } }).result;
    expect(stdout).to.include('a: KEPT=yes');
    expect(stdout).to.not.match(/^a: (NOTIFY_SOCKET|WATCHDOG_|LISTEN_)/m);
  });

  it('has sdNotify() and listenFds() do nothing in a process that no one supervises', async () => {
    const source = `import { listenFds, sdNotify } from 'evisor'; console.log(sdNotify('READY=1'), listenFds());`;
    const env = { ...process.env, NOTIFY_SOCKET: join(folder(), 'gone'), LISTEN_FDS: '1', LISTEN_PID: '1' };
    expect((await script(source, { env }).result).stdout).to.equal('false []\n');
    expect(() => sdNotify(1)).to.throw(TypeError, /state/);
    expect(() => listenFds(1)).to.throw(TypeError, /name/);
  });
});
