import { expect } from 'chai';
import { chmodSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { useProjects } from './support/command.js';
import { refusal, translate } from './support/translate.js';

describe("pm2's files", () => {
  const project = useProjects();
  const read = (name, content, options) => translate(project({ [name]: content }), name, options);
  const app = async (values) => (await read('a.json', { script: 'a.js', ...values })).children[0];

  it("have pm2's defaults", async () => {
    expect(await app({})).to.eql({
      id: 'a',
      command: ['node', 'a.js'],
      env: { name: 'a' },
      instanceEnv: { NODE_APP_INSTANCE: 0 },
      optional: true,
      ipc: true,
      shutdown: { killSignal: 'SIGINT', timeout: 1.6 },
      delay: 0,
      limit: { max: 15, minUptime: 1, untilStable: true },
    });
  });

  it('take 0 for the default where pm2 does, and ~ for the home folder in the paths of logs', async () => {
    const values = { script: 'a.js', max_restarts: 0, min_uptime: 0, out_file: '~/a.log' };
    const { children, warnings } = await read('a.json', values, { env: { HOME: '/home/a' } });
    expect(children[0].limit).to.eql((await app({})).limit);
    expect(children[0].log.file).to.equal('/home/a/a.log');
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('"max_restarts: 0" is ignored');
  });

  it('come in every form', async () => {
    for (const [name, content] of Object.entries({
      'a.js': 'module.exports = [{ script: "a.js", env: { V: 1.10 } }]',
      'a.cjs': 'module.exports = { apps: { script: "a.js", env: { V: 1.10 } } }',
      'a.mjs': 'export const apps = [{ exec: "a.js", env: { V: 1.10 } }]',
      'a.json': '// note\n{ apps: [{ "script": \'a.js\', env: { V: 1.10, }, /* more */ }, ] }',
      'a.yml': 'script: a.js\nenv: { V: 1.10 }',
    })) {
      const { children, warnings } = await read(name, content);
      expect({ warnings, ...children[0] }, name).to.deep.include({
        id: 'a',
        env: { name: 'a', V: '1.1' },
        warnings: [],
      });
    }
  });

  it('find the interpreter by the name of the script, or by what it holds', async () => {
    const here = project({
      'bin/www': 'code',
      tool: '#!/bin/sh',
      'a b.js': '',
      'path/npm': '#!/usr/bin/env node',
      'path/python3': '',
    });
    for (const name of ['tool', 'path/npm']) chmodSync(here.path(name), 0o755);
    const cases = [
      [{ script: 'bin/www' }, 'node', 'bin/www'],
      [{ script: 'tool' }, './tool'],
      [{ script: './a b.js' }, 'node', 'a b.js'],
      [{ script: 'npm', args: 'run "a b"' }, 'npm', 'run', 'a b'],
      [{ script: 'npm', nodeArgs: '--a' }, 'node', '--a', here.path('path/npm')],
      [{ script: 'a.py', interpreter_args: ['-u'] }, 'python3', '-u', 'a.py'],
      [{ script: 'artisan', interpreter: 'php' }, 'php', 'artisan'],
      [{ script: 'a.js', interpreter: 'none' }, './a.js'],
      [{ script: 'yarn start' }, 'sh', '-c', 'yarn start'],
    ];
    here.write({ 'path/node': '', 'a.json': { apps: cases.map(([values], index) => ({ name: index, ...values })) } });
    const { children } = await translate(here, 'a.json', { env: { PATH: here.path('path') } });
    expect(children.map(({ command }) => command)).to.eql(cases.map(([, ...command]) => command));
  });

  it('go from where the command is typed, or else from beside the file', async () => {
    const here = project({
      'a.js': '',
      'etc/b.js': '',
      'etc/a.json': { apps: [{ script: 'a.js' }, { script: 'b.js' }] },
    });
    const { children } = await here.spec('etc/a.json');
    expect(children.map(({ cwd }) => cwd)).to.eql([here.folder, undefined]);
  });

  for (const [values, expected] of [
    [{ instances: 'max' }, { instances: 'cpus', sharePorts: true }],
    [
      { instances: 0, exec_mode: 'fork' },
      { instances: 'cpus', sharePorts: false },
    ],
    [{ instances: -10000 }, { instances: undefined, sharePorts: true }],
    [{ instances: -1 }, { instances: availableParallelism() > 2 ? availableParallelism() - 1 : undefined }],
    [{ exec_mode: 'cluster_mode' }, { sharePorts: true }],
    [{ wait_ready: true }, { ready: 'ipc', readyAfter: 3 }],
    [
      { wait_ready: true, listen_timeout: '90000' },
      { readyAfter: 90, startTimeout: 100 },
    ],
    [{ restart_delay: 3000 }, { delay: 3, limit: undefined }],
    [
      { restart_delay: 3000, min_uptime: '10s', maxRestarts: 5 },
      { limit: { max: 4, minUptime: 10, untilStable: true } },
    ],
    [
      { exp_backoff_restart_delay: 100 },
      { delay: { initial: 0.1, factor: 1.5, max: 15, resetAfter: 30 }, limit: undefined },
    ],
    [{ cron_restart: '0 * * * *' }, { restartAt: { cron: '0 * * * *' } }],
    [
      { cron: '0 * * * *', autorestart: false },
      { schedule: { cron: '0 * * * *', atStart: true }, restartAt: undefined },
    ],
    [
      { cron_restart: 0, log_date_format: false, args: null, watch: false },
      { restartAt: undefined, watch: undefined },
    ],
    [
      { max_memory_restart: '300M', user: 'no-one', gid: 7 },
      { maxMemory: '300M', user: 'no-one', group: 7 },
    ],
    [{ watch: true }, { watch: { paths: ['.'], ignore: ['.*'] } }],
    [
      { watch: ['src'], ignore_watch: ['*.log'], watch_delay: 500 },
      { watch: { paths: ['src'], ignore: ['*.log'], delay: 0.5 } },
    ],
    [
      { error: 'NULL', log: 'a.log', time: true },
      { log: { file: 'a.log', errorFile: ['/dev/null', 'a.log'], timestamps: 'YYYY-MM-DDTHH:mm:ss: ' } },
    ],
    [{ out_file: 'a.log', instances: 2 }, { log: { file: 'a-{instance-1}.log', errorFile: '/dev/stderr' } }],
    [{ out_file: 'a.log', instances: 2, combine_logs: true }, { log: { file: 'a.log', errorFile: '/dev/stderr' } }],
  ]) {
    it(`translate ${JSON.stringify(values)}`, async () => {
      const child = await app(values);
      expect(Object.fromEntries(Object.keys(expected).map((key) => [key, child[key]]))).to.eql(expected);
    });
  }

  it('get one warning, with its line, for each key that has no meaning here', async () => {
    const { children, warnings } = await read(
      'a.js',
      `module.exports = { apps: [
        { name: 'a/b', script: 'a.js', vizion: false },
        // { name: 'c', pid_file: 'old' },
        { env: { A: 1 }, script: 'a.js', name: 'c',
          pid_file: 'a.pid',
          health_check: true },
      ],
      deploy: {} }`,
      { envName: 'prod' },
    );
    expect(children.map(({ id }) => id)).to.eql(['a-b', 'c']);
    expect(warnings.map((warning) => warning.replace(' warning:', '').split(/[,.] /)[0]).sort()).to.eql([
      'a.js: no app has "env_prod"',
      'a.js:2: "a/b" gets the id "a-b"',
      'a.js:5: "pid_file" is ignored',
      'a.js:6: "health_check" is ignored',
      'a.js:8: "deploy" is not carried out',
    ]);
  });

  it('are refused for a mistake, with its line', async () => {
    const second = (line) => `apps:\n  - script: a.js\n  - script: b.js\n    ${line}`;
    for (const [name, content, expected] of [
      [
        'a.yml',
        second('kill_timeout: soon'),
        'a.yml:4: "kill_timeout" must be a number of milliseconds, but is "soon"',
      ],
      ['a.yml', second('exec_mode: clutser'), 'a.yml:4: "exec_mode" must be "fork" or "cluster"'],
      ['a.yml', second('cron_restart: daily'), 'a.yml:4: cron of child "b" must be'],
      ['a.yml', second('max_memory_restart: lots'), 'a.yml:4: maxMemory of child "b" must be'],
      ['a.yml', second('env: [A=secret]'), 'a.yml:4: "env" must give each variable as NAME: value'],
      ['a.yml', 'apps:\n  - name: a', 'a.yml:2: an app has no "script"'],
      ['a.yml', 'apps: []', 'a.yml:1: has nothing to run'],
      ['a.json', '{ "apps": [\n{ "script": "a"\n"name": "a" }]}', 'a.json:3: is not valid JSON'],
    ]) {
      expect((await refusal(read(name, content))).slice(0, expected.length)).to.equal(expected);
    }
  });

  it('run beside a broken app, without .env, and are read anew with all that they load', async () => {
    const here = project({
      'ecosystem.config.js': `require('./load.js');
        module.exports = { apps: [
          { name: 'broken', script: 'no-such-program', max_restarts: 2, env: { LOADED: '' } },
          { name: 'web', script: 'echo "[$LOADED|$DOT|$MODE]"; exec sleep 100', env_live: { MODE: 'live' } },
          { name: 'other', script: 'sleep 100' },
        ] }`,
      'load.js': 'process.env.LOADED ??= "one"',
      '.env': 'DOT=dot\nno assignment',
    });
    const run = here.start(['run', '--env', 'live', '--only', 'web,broken']);
    await run.sees(/\[one\|\|live\]/);
    here.write({ 'load.js': 'process.env.LOADED ??= "two"' });
    await here.evisor('upgrade');
    await run.sees(/\[two\|\|live\]/);
    expect(Object.keys(await here.status())).to.eql(['', 'broken', 'web']);
  });

  it('run a job at the start, and then at each time of cron_restart', async () => {
    const app = (name, cron) => ({ name, script: `echo ${name} ran; exit 1`, cron_restart: cron, autorestart: false });
    const here = project({ 'a.json': { apps: [app('rare', '0 0 29 2 *'), app('often', '* * * * * *')] } });
    const run = here.start(['run', 'a.json']);
    await run.sees(/rare ran/);
    await run.sees(/often ran[^]*often ran/);
  });

  it('print nothing of their own among the JSON of check', async () => {
    const here = project({ 'ecosystem.config.js': 'console.log("hello"); module.exports = { script: "a.js" }' });
    expect((await here.spec()).children[0].id).to.equal('a');
  });

  it('refuse --only and --env where they name nothing', async () => {
    const here = project({ Procfile: 'web: true' });
    const [only, env] = await Promise.all([here.evisor('check', '--only', 'wbe'), here.evisor('check', '--env', 'a')]);
    expect(only).to.include({ code: 2, stderr: 'evisor: --only has "wbe", but the children are web\n' });
    expect(env.stderr).to.include("--env is for a file of pm2's");
  });
});
