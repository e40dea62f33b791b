import { expect } from 'chai';
import { cpSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { needs } from '../support/needs.js';
import { root, startCommand } from '../support/program.js';
import { useProjects } from './support/command.js';

const LOGS = ['out.log', 'both.log'];

describe("another supervisor's file, under that supervisor and under evisor", function () {
  this.timeout(240000);
  const project = useProjects();

  function prepare() {
    const here = project();
    cpSync(join(root, 'test/fixtures/peers'), here.folder, { recursive: true });
    Object.assign(here.env, { SEEN: here.path('seen'), X_REAL: 'real' });
    const options = { cwd: here.folder, env: { ...process.env, ...here.env }, timeout: 120000 };
    const records = () =>
      readFileSync(here.path('seen'), 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));

    /** What the children saw under a tool, which is stopped once `starts` runs have begun and it has done its part. */
    async function observe(starts, begin) {
      here.write({ seen: '' });
      const tool = await begin();
      await eventually(async () => records().length >= starts && (await tool.isSettled()), records);
      await tool.stop();
      const all = records();
      const children = {};
      for (const { who, ...record } of all) (children[who] ??= []).push(record);
      const logs = LOGS.map((name) => readFileSync(here.path(name), 'utf8').split('\n').sort());
      for (const name of LOGS) rmSync(here.path(name));
      return { children, logs, stops: all.filter(({ stopped }) => stopped).map(({ who }) => who) };
    }

    const evisor = (args, ended) => async () => {
      const run = here.start(['run', ...args]);
      await run.sees(/started with pid/);
      const isSettled = async () => {
        const status = await here.status();
        return ended.every((id) => status[id].state === 'stopped');
      };
      return { isSettled, stop: () => run.stop() };
    };
    return { here, options, observe, evisor };
  }

  async function eventually(condition, evidence) {
    for (
      const deadline = Date.now() + 90000;
      !(await condition());
      await new Promise((resolve) => setTimeout(resolve, 100))
    ) {
      if (Date.now() > deadline) throw new Error(`it never settled: ${JSON.stringify(evidence())}`);
    }
  }

  /** The number of each child's runs, and how the last was asked to stop. */
  const summary = ({ children }) =>
    Object.entries(children)
      .map(
        ([who, records]) => `${who} ${records.filter(({ args }) => args).length} ${records.at(-1).stopped ?? 'ended'}`,
      )
      .sort();

  it('gives the children of an ecosystem file the same as pm2 does', async function () {
    needs(this, 'pm2', 'npm, then npm install --global pm2');
    const { here, options, observe, evisor } = prepare();
    const ended = ['once', 'codes', 'broken'];
    // The last two keep it from asking its makers for the latest version.
    Object.assign(options.env, {
      PM2_HOME: here.path('pm2'),
      PM2_DISABLE_VERSION_CHECK: 'true',
      PM2_DISCRETE_MODE: 'true',
    });
    mkdirSync(options.env.PM2_HOME);
    const pm2 = (...args) => startCommand(['pm2', ...args], options).result;
    const isSettled = async () => {
      const { stdout } = await pm2('jlist');
      const apps = JSON.parse(stdout.slice(stdout.indexOf('[{')));
      return apps.every(({ name, pid, pm2_env: { status } }) => (ended.includes(name) ? !pid : status === 'online'));
    };
    project.scratch.defer(() => pm2('kill'));

    const theirs = await observe(22, async () => {
      expect((await pm2('start', 'ecosystem.config.cjs', '--env', 'production')).code).to.equal(0);
      return { isSettled, stop: () => pm2('stop', 'all') };
    });
    const ours = await observe(22, evisor(['ecosystem.config.cjs', '--env', 'production'], ended));
    expect(ours.children).to.eql(theirs.children);
    expect(ours.logs).to.eql(theirs.logs);
    expect(summary(ours)).to.eql([
      'again.0 3 SIGINT',
      'broken.0 3 ended',
      'cluster.0 1 SIGINT',
      'cluster.1 1 SIGINT',
      'codes.0 3 ended',
      'forks.0 1 SIGINT',
      'forks.1 1 SIGINT',
      'inner.0 1 SIGINT',
      'line.0 1 SIGINT',
      'message.0 1 shutdown',
      'numbered.7 1 SIGINT',
      'once.0 1 ended',
      'plain.0 1 SIGINT',
      'program.0 1 SIGINT',
      'zero.0 2 SIGINT',
    ]);
  });

  it('gives the programs of a supervisord.conf the same as supervisord does', async function () {
    needs(this, 'supervisord', 'supervisor');
    const { options, observe, evisor } = prepare();
    const theirs = await observe(12, () => {
      const { process: daemon, result } = startCommand(['supervisord', '-c', 'supervisord.conf'], options);
      let log = '';
      daemon.stdout.on('data', (text) => (log += text));
      const stop = () => (daemon.kill(), result);
      project.scratch.defer(stop);
      const signs = ['exited: once', 'exited: codes (exit status 2', 'gave up: broken'];
      return { isSettled: () => signs.every((sign) => log.includes(sign)), stop };
    });
    const ours = await observe(12, evisor(['supervisord.conf'], ['once', 'codes', 'broken']));
    expect(ours.children).to.eql(theirs.children);
    expect(ours.logs).to.eql(theirs.logs);
    for (const { stops } of [theirs, ours]) expect(stops.slice(2)).to.eql(['again', 'plain', 'first']);
    expect(summary(ours)).to.eql([
      'again 3 SIGTERM',
      'broken 2 ended',
      'codes 2 ended',
      'first 1 SIGQUIT',
      'once 1 ended',
      'plain 1 SIGTERM',
      'worker_07 1 SIGUSR2',
      'worker_08 1 SIGUSR2',
    ]);
  });
});
