import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { expect } from 'chai';
import { loop, serveMetrics, TimerWatcher } from 'evisor';
import { useProjects } from '../cli/support/command.js';
import { asleep, rejection, sandbox, script, seen } from './support/helpers.js';
import { needs } from '../support/needs.js';
import { until } from '../support/wait.js';

const SLEEPER = { id: 'web', command: 'echo up; exec sleep 60', ready: { line: 'up' } };
const YEARLY = { cron: '0 0 1 1 *' };

async function get(address, path, method = 'GET') {
  const [response] = await once(request(`http://${address}${path}`, { method, agent: false }).end(), 'response');
  return { status: response.statusCode, body: (await response.setEncoding('utf8').toArray()).join('') };
}

async function scrape({ address }) {
  const samples = (await get(address, '/metrics')).body.matchAll(/^([^#\n].*) (\S+)$/gm);
  return Object.fromEntries(Array.from(samples, ([, name, value]) => [name.replace(/^evisor_|"/g, ''), Number(value)]));
}

describe('serveMetrics()', () => {
  const box = sandbox();
  async function serve(...children) {
    const app = box.create({ children });
    const server = box.keep(serveMetrics(app, 0));
    await app.start();
    return { app, server };
  }

  it('tells of each child, and of the outcomes of jobs and reloads', async () => {
    const cwd = box.folder();
    const { app, server } = await serve(
      { ...SLEEPER, command: `test -e broken && exit 1; ${SLEEPER.command}`, cwd },
      { id: 'job', command: 'test -e broken && exit 7; true', cwd, schedule: YEARLY },
    );
    await app.triggerChild('job');
    await app.reloadChild('web');
    const again = new Promise((resolve) => app.once('ready', resolve));
    process.kill(app.child('web').status().pid, 'SIGKILL');
    await again;
    expect(await scrape(server)).to.include({
      'child_last_exit_code{child=web}': 137,
      'child_restarts_total{child=web}': 1,
    });
    writeFileSync(`${cwd}/broken`, '');
    await app.triggerChild('job');
    await rejection(app.reloadChild('web'));

    await asleep(app.child('web').pid);
    const metrics = await scrape(server);
    expect(metrics).to.include({
      ready: 1,
      'child_up{child=web}': 1,
      'child_up{child=job}': 0,
      'child_last_exit_code{child=job}': 7,
      'child_reloads_total{child=web,outcome=success}': 1,
      'child_reloads_total{child=web,outcome=failure}': 1,
      'job_runs_total{child=job,outcome=success}': 1,
      'job_runs_total{child=job,outcome=failure}': 1,
      'job_runs_total{child=job,outcome=skipped}': 0,
    });
    expect(metrics['child_memory_bytes{child=web}']).to.be.above(100000);
    expect(metrics['job_last_success_timestamp_seconds{child=job}']).to.be.closeTo(Date.now() / 1000, 60);
    expect(metrics).to.include.keys('child_cpu_seconds_total{child=web}', 'child_uptime_seconds{child=web}');
    await app.removeChild('job');
    expect(Object.keys(await scrape(server)).join()).not.to.include('child=job');
  });

  it('passes promtool, whatever the ids hold', async function () {
    needs(this, 'promtool', 'prometheus');
    const ids = ['"} 1 # x', 'back\\', '\\n', '日本語 😀', '\ud800', '\ud801', '__proto__', 'a,outcome:success'];
    const { server } = await serve(SLEEPER, ...ids.map((id) => ({ id, command: 'true', ready: 'exit' })));
    const { body } = await get(server.address, '/metrics');
    const { status, stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input: body, encoding: 'utf8' });
    expect({ status, said: stdout + stderr }).to.eql({ status: 0, said: '' });
    expect(new Set(body.match(/^evisor_child_up\{.*\}/gm)).size).to.equal(ids.length + 1);
  });

  it('answers /ready as the status does, on loopback, and only reads', async () => {
    const { app, server } = await serve({ ...SLEEPER, delay: '1m' });
    const statusOf = async (...what) => (await get(server.address, ...what)).status;
    expect(server.address).to.match(/^127\.0\.0\.1:/);
    expect([await statusOf('/ready?x'), await statusOf('/ready', 'POST'), await statusOf('/')]).to.eql([200, 405, 404]);
    process.kill(app.child('web').status().pid, 'SIGKILL');
    await seen(app, 'restart', 'web');
    expect(await statusOf('/ready', 'HEAD')).to.equal(503);
  });

  it('is kept from no one by clients that stall, and has no timer when they have gone', async () => {
    const { server } = await serve(SLEEPER);
    const clients = [];
    for (let count = 0; count < 100; count++) {
      const client = connect(Number(server.address.split(':')[1]), '127.0.0.1').on('error', () => {});
      box.defer(() => client.destroy());
      await once(client.resume(), 'connect');
      clients.push(client);
      client.write('GET /metrics HT');
    }
    expect((await get(server.address, '/ready')).status).to.equal(200);
    await until(() => clients.filter(({ destroyed }) => !destroyed).length <= 32);
    for (const client of clients) client.destroy();
    await until(() => !loop.watchers().some((each) => each instanceof TimerWatcher && each.remaining < 1e9));
  });

  it('keeps no process alive, and no trouble from being reported', async () => {
    const { stderr } = await script(`
      const app = new Supervisor({ children: [{ id: 'a', command: 'exit 3', restart: 'temporary' }] });
      (await import('evisor')).serveMetrics(app, 0);
      await app.run();`).result;
    expect(stderr).to.match(/^a: exited with code 3/);
  });
});

describe('--metrics', () => {
  const project = useProjects();

  it('serves the tree, and an address that is taken or wrong starts nothing', async () => {
    const run = await project({ 'evisor.json': [SLEEPER] }).boot(['run', '--metrics', '0']);
    const [, address] = await run.sees(/serving \/metrics and \/ready on (127\S+)/);
    expect(await scrape({ address })).to.include({ 'child_up{child=web}': 1 });
    const [taken, wrong] = await Promise.all(
      [address, 'http://x'].map((given) => project({ 'evisor.json': [SLEEPER] }).evisor('run', '--metrics', given)),
    );
    expect([taken.code, wrong.code]).to.eql([1, 2]);
    expect(taken.stderr).to.match(/^evisor: --metrics: cannot listen on .*EADDRINUSE\)\n$/);
    expect((await run.stop()).code).to.equal(0);
  });
});
