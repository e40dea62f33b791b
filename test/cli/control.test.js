import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { polite, useProjects } from './support/command.js';

describe('the commands that reach a running tree', () => {
  const project = useProjects();

  it('draws the state, pid, uptime, restarts, memory and last exit', async () => {
    const here = project({
      'evisor.json': [
        { id: 'step', command: 'true', ready: 'exit' },
        {
          id: 'jobs',
          children: [polite('mail'), { id: 'nightly', command: 'true', schedule: { cron: '0 0 29 2 *' } }],
        },
      ],
    });
    const run = await here.boot();
    process.kill((await here.status())['jobs/mail'].pid, 'SIGKILL');
    await run.sees(/restarting now[^]*mail: ready/);
    const { code, stdout } = await here.evisor('status');
    const expected = [
      /^ID +STATE +PID +UPTIME +RESTARTS +MEMORY +LAST EXIT$/,
      new RegExp(`^root +running +${run.process.pid} +\\d+s +- +[\\d.]+ MiB +-$`),
      /^├─ step +stopped +- +- +0 +- +exited with code 0$/,
      /^└─ jobs +running +- +\d+s +0 /,
      /^ {3}├─ mail +running +\d+ +\d+s +1 +[\d.]+ MiB +was killed by SIGKILL$/,
      /^ {3}└─ nightly +waiting .* next run in \d+[dhms]/,
    ];
    expected.forEach((pattern, index) => expect(stdout.split('\n')[index]).to.match(pattern));
    expect(code).to.equal(0);
  });

  it("counts the memory of a process's descendants", async () => {
    const script = 'globalThis.kept = Buffer.alloc(1e8, 1); console.log("up"); setInterval(() => {}, 1e6)';
    const here = project({
      'evisor.json': [polite('a', { command: ['sh', '-c', '"$0" -e "$1"; :', process.execPath, script] })],
    });
    await here.boot();
    expect((await here.status()).a.memory).to.be.above(1e8);
  });

  it('has status exit with 1 while a child is not ready, and when nothing runs', async () => {
    const here = project({ 'evisor.json': [polite('slow', { ready: 'notify' })] });
    const run = here.start();
    await run.sees(/\| up/);
    const starting = await here.evisor('status');
    expect(starting.stdout).to.match(/slow +starting .* waiting for READY=1/);
    await run.stop();
    const gone = await here.evisor('status');
    expect(gone.stderr).to.include(`no tree is running in ${here.folder}`);
    expect([starting.code, gone.code]).to.eql([1, 1]);
  });

  it('stops, starts, restarts and reloads, and stays while its only child is stopped', async () => {
    const here = project({ 'evisor.json': [polite('web')] });
    const run = await here.boot();
    const pids = [];
    for (const [action, done] of Object.entries({
      stop: 'stopped',
      start: 'started',
      restart: 'restarted',
      reload: 'reloaded',
    })) {
      expect(await here.evisor(action, 'web')).to.include({ code: 0, stdout: `web: ${done}\n` });
      pids.push((await here.status()).web.pid);
    }
    expect(pids[0]).to.equal(null);
    expect(new Set(pids).size).to.equal(4);
    const { code, stdout } = await run.stop();
    expect(stdout.match(/up|down/g).join(' ')).to.equal('up down up down up up down down');
    expect(code).to.equal(0);
  });

  it('exits with 2 for an unknown id, and with 1 for a failed start', async () => {
    const here = project({
      'evisor.json': [polite('web', { command: 'test -e broken && exit 3; echo up; exec sleep 60' })],
    });
    await here.boot();
    expect(await here.evisor('stop', 'wbe')).to.include({
      code: 2,
      stderr: 'evisor: wbe: there is no such child. Did you mean "web"?\n',
    });
    here.write({ broken: '' });
    expect(await here.evisor('restart', 'web')).to.include({
      code: 1,
      stderr: 'evisor: web: failed to start: it exited with code 3\n',
    });
  });

  it('answers a request that the end of the tree cuts short', async () => {
    const here = project({ 'evisor.json': [polite('web', { command: 'test -e slow || echo up; exec sleep 60' })] });
    const run = await here.boot();
    const restart = here.write({ slow: '' }).evisor('restart', 'web');
    await run.sees(/web: stopped[^]*web: started/);
    expect((await run.stop()).code).to.equal(0);
    expect((await restart).stderr).to.include('was stopped before it was ready');
  });

  describe('upgrade', () => {
    const echoing = (id, text) => ({ id, command: `echo "up ${text}"; exec sleep 60`, ready: { line: 'up' } });

    it('touches only what changed, also on SIGUSR2', async () => {
      const here = project({ 'evisor.json': [echoing('a', 1), echoing('b', 1)] });
      const run = await here.boot();
      const before = await here.status();
      expect((await here.write({ 'evisor.json': [echoing('a', 1), echoing('b', 2)] }).evisor('upgrade')).code).to.equal(
        0,
      );
      await run.sees(/b +\| up 2/);
      here.write({ 'evisor.json': [echoing('a', 1), echoing('much-longer', 3)] });
      run.process.kill('SIGUSR2');
      await run.sees(/evisor {6}\| upgrade is done/);
      const after = await here.status();
      expect(after).to.have.keys('', 'a', 'much-longer');
      expect(after.a.pid).to.equal(before.a.pid);
    });

    it('leaves the tree alone when the file is bad', async () => {
      const here = project({ 'evisor.json': [polite('a')] });
      const run = await here.boot(['run'], { onePipe: true });
      const { code, stderr } = await here.write({ 'evisor.json': '{\n"childen": [] }' }).evisor('upgrade');
      expect(stderr).to.match(/^evisor.json:2: unknown option "childen"/);
      expect(code).to.equal(2);
      run.process.kill('SIGUSR2');
      await run.sees(/(upgrade failed: evisor.json:2[^]*){2}/);
      expect(run.stdout).to.not.match(/stopping|\| down/);
      expect((await here.evisor('status')).code).to.equal(0);
    });

    for (const file of ['evisor.json', 'evisor.config.mjs', 'evisor.config.js']) {
      it(`follows .env under ${file}: a removed variable is gone, and so is one that broke the upgrade`, async () => {
        const tree = JSON.stringify({
          children: [polite('a', { command: 'test "$BAD" && exit 3; echo "up ${OLD-unset}"; exec sleep 60' })],
        });
        const lead = { 'evisor.config.mjs': 'export default ', 'evisor.config.js': 'module.exports = ' }[file] ?? '';
        const here = project({ [file]: lead + tree, '.env': 'OLD=1' });
        const run = await here.boot();
        const { code, stderr } = await here.write({ '.env': 'BAD=1' }).evisor('upgrade');
        expect(stderr).to.equal(
          'evisor: a: failed to start: it exited with code 3. The tree is back on its old spec\n',
        );
        expect(code).to.equal(1);
        await here.write({ '.env': '', [file]: lead + tree.replace('up $', 'up now $') }).evisor('upgrade');
        expect((await run.stop()).stdout).to.equal('a      | up 1\na      | up 1\na      | up now unset\n');
      });
    }
  });

  describe('the control socket', () => {
    const quiet = () => project({ Procfile: 'a: sleep 60' });
    const homeOf = (here) => join(here.env.TMPDIR, `evisor-${process.geteuid()}`);

    it("is its user's alone, does not change the children's umask, and goes at the end", async () => {
      const here = project({ Procfile: 'a: umask; exec sleep 60' });
      const run = await here.boot(['run'], { wrapper: ['sh', '-c', 'umask 0; exec "$@"', 'sh'] });
      const socket = join(homeOf(here), readdirSync(homeOf(here))[0]);
      expect([homeOf(here), socket].map((path) => statSync(path).mode & 0o777)).to.eql([0o700, 0o600]);
      await run.sees(/\| 0000/);
      await run.stop();
      expect(existsSync(socket)).to.equal(false);
    });

    it('is not put in a folder that others can open', async () => {
      const here = quiet();
      mkdirSync(homeOf(here));
      chmodSync(homeOf(here), 0o777);
      expect((await here.evisor('run')).stderr).to.include('is not a folder that only this user can open');
    });

    it('refuses a second run in one folder, but not in another or on another socket', async () => {
      const here = quiet().write({ 'other/Procfile': 'b: sleep 60' });
      const first = await here.boot();
      const { code, stderr } = await here.evisor('run');
      expect(stderr).to.match(/^evisor: another "evisor run" is already using/);
      expect(code).to.equal(1);
      await here.boot(['run', 'other']);
      const third = await here.boot(['run'], { env: { EVISOR_SOCKET: 'third' } });
      expect((await here.status())[''].pid).to.equal(first.process.pid);
      expect((await here.status('--socket', 'third'))[''].pid).to.equal(third.process.pid);
    });

    it('replaces the socket of a run that was killed, and no other file', async () => {
      const here = quiet();
      await (await here.boot()).stop('SIGKILL');
      expect((await here.evisor('status')).stderr).to.include('no tree is running');
      await here.boot();
      expect((await here.evisor('status')).code).to.equal(0);
      expect((await here.evisor('run', '--socket', 'Procfile')).stderr).to.include('another kind of file is there');
      expect(readFileSync(here.path('Procfile'), 'utf8')).to.equal('a: sleep 60');
    });

    it('refuses requests that are malformed or too long, and is not held up by a silent client', async () => {
      const here = quiet();
      const run = await here.boot(['run', '--socket', 'control']);
      const send = async (bytes) => JSON.parse((await connect(here.path('control')).end(bytes).toArray()).join(''));
      for (const bytes of [
        '',
        'nonsense\n',
        'null\n',
        '{"action":"remove","id":"a"}\n',
        '{"action":"stop"}',
        Buffer.from([255, 0]),
      ]) {
        expect((await send(bytes)).failure.problem).to.include('not one that this version of evisor knows');
      }
      expect((await send('x'.repeat(5e6))).failure.problem).to.equal('the request is too long');

      const silent = connect(here.path('control')).resume();
      const closed = once(silent, 'close');
      expect((await here.evisor('status', '--socket', 'control')).code).to.equal(0);
      expect((await run.stop()).code).to.equal(0);
      await closed;
    });
  });
});
