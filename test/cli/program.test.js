import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { spawnSync } from 'node:child_process';
import { expect } from 'chai';
import { needs } from '../support/needs.js';
import { useProjects } from './support/command.js';

const SERVER =
  "require('node:http').createServer().listen(0, '127.0.0.1'); require('node:fs').writeFileSync('ran', '')";

describe('a command in place of a file', () => {
  const project = useProjects();

  it('runs its words untouched, with .env and the programs of packages, in as many copies as asked', async () => {
    const here = project({
      '.env': 'WORD=hello',
      'node_modules/.bin/greet': '#!/bin/sh\necho "$WORD $1 $2"; exec sleep 60',
    });
    chmodSync(here.path('node_modules/.bin/greet'), 0o755);
    const run = await here.boot(['run', '-i', '2', '--', 'greet', '--json', '$A  *']);
    for (const copy of [1, 2]) await run.sees(new RegExp(`^app/${copy} +\\| hello --json \\$A  \\*$`, 'm'));
  });

  it('takes one word for a file if it can be one, and otherwise for a line of the shell', async () => {
    const here = project({ tree: 'web: true', 'go on': '#!/bin/sh' });
    chmodSync(here.path('go on'), 0o755);
    const first = async (word) => (await here.spec('--', word)).children[0];
    const [file, line, script] = await Promise.all(['tree', 'a && b', './go on'].map(first));
    expect(file.id).to.equal('web');
    expect(line).to.eql({ id: 'app', command: 'a && b', sharePorts: true });
    expect(script.command).to.eql(['./go on']);
  });

  it('refuses what makes no sense', async () => {
    const here = project({ Procfile: 'web: true' });
    const mistakes = {
      '-i 0 -- a b': '--instances takes a number from 1, or "cpus"',
      '-i 2': '--instances is for a command after --',
      'Procfile -- a b': 'but not both',
      '-- lost.yaml': 'there is no such file',
    };
    for (const [words, expected] of Object.entries(mistakes)) {
      const { code, stderr } = await here.evisor('run', ...words.split(' '));
      expect({ code, told: stderr.includes(expected) }, stderr).to.eql({ code: 2, told: true });
    }
  });

  it('is suggested for a server that was given as the spec', async () => {
    const here = project({
      'app.js': SERVER,
      'exporting.js': `module.exports = ${SERVER.split(';')[0]}`,
      'www.js': "require('./exporting.js')",
      'late.js': "setImmediate(() => { throw new Error('port taken') }); module.exports = new Promise(() => {})",
    });
    for (const [action, file] of [
      ['run', 'app.js'],
      ['check', 'exporting.js'],
      ['check', 'www.js'],
      ['run', 'late.js'],
    ]) {
      const { code, stderr } = await here.evisor(action, file);
      expect(stderr).to.match(new RegExp(`^${file}.* evisor run -- node ${file}\n$`));
      expect(code).to.equal(2);
    }
    expect(existsSync(here.path('ran'))).to.equal(false);
  });
});

describe('evisor unit', () => {
  const project = useProjects();

  it('works out the timeouts, keeps the flags and the words, and passes systemd-analyze verify', async function () {
    needs(this, 'systemd-analyze', 'systemd');
    const here = project({
      '100% $odd "name"/evisor.json': [
        { id: 'db', command: 'a', ready: 'notify', startTimeout: '2m', shutdown: { timeout: '20s' } },
        { id: 'group', children: [{ id: 'web', command: 'a', instances: 4, ready: { port: 80 } }] },
      ],
      'my.env': '',
    });
    const units = await Promise.all([
      here.evisor('unit', '100% $odd "name"', '-e', 'my.env', '--json'),
      here.evisor('unit', '--', 'echo', '$HOME %h', ';', 'a\nb'),
    ]);
    expect(units[0].stdout.split('\n')).to.include.members([
      `WorkingDirectory=${here.folder}/100%% $odd "name"`,
      'TimeoutStartSec=190',
      'TimeoutStopSec=40',
      'OOMPolicy=continue',
    ]);
    expect(units[0].stdout).to.include(
      `run -e ${here.path('my.env')} --json "${here.folder}/100%% $$odd \\"name\\"/evisor.json"\n`,
    );
    expect(units[1].stdout).to.include('run -- echo "$$HOME %%h" \\; "a\\u000ab"\n');
    const files = units.map(
      ({ stdout }, index) => (writeFileSync(here.path(`u${index}.service`), stdout), here.path(`u${index}.service`)),
    );
    const { status, stderr } = spawnSync('systemd-analyze', ['verify', ...files], { encoding: 'utf8' });
    expect(stderr).to.not.match(/u\d\.service/);
    expect(status).to.equal(0);
  });
});
