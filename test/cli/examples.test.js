import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect } from 'chai';
import { needs } from '../support/needs.js';
import { root } from '../support/program.js';
import { freePort } from '../support/scratch.js';
import { useProjects } from './support/command.js';

const PAGES = ['command.md', 'deployment.md', 'migrating.md'];

function fetchText(address) {
  return new Promise((resolve, reject) => {
    const request = get(`http://${address}`, { agent: false }, (response) => resolve(response.toArray()));
    request.on('error', reject);
  }).then((chunks) => chunks.join(''));
}

describe('the examples of the command', () => {
  const project = useProjects();

  it('runs the Procfile', async () => {
    const port = freePort();
    const run = project().start(['run', join(root, 'examples/procfile'), '--port', port]);
    await run.sees(/release \| nothing to migrate[^]*web +\| listening/);
    await run.sees(/^clock +\| \S/m);
    expect(await fetchText(`127.0.0.1:${port}`)).to.equal('Hello from web.1\n');
    expect((await run.stop()).code).to.equal(0);
  });

  describe('the stack', () => {
    let here, run, address;

    // A copy, on ports that are free.
    beforeEach(async function () {
      needs(this, 'redis-server', 'redis-server');
      here = project({ 'package.json': { type: 'module' } });
      cpSync(join(root, 'examples/stack'), here.folder, { recursive: true });
      mkdirSync(here.path('node_modules'));
      symlinkSync(root, here.path('node_modules/evisor'));
      edit('evisor.yaml', ':8080', ':0');
      run = await here.boot(['run'], { env: { REDIS_PORT: freePort() } });
      [address] = (await here.status())['web/1'].listen;
    });

    function edit(file, old, text) {
      here.write({ [file]: readFileSync(here.path(file), 'utf8').replace(old, text) });
    }

    it('serves, comes back in order after Redis dies, and stops in reverse', async () => {
      expect(await fetchText(address)).to.match(/^Hello, visitor 1, from web\/[12]\n$/);
      process.kill((await here.status()).redis.pid, 'SIGKILL');
      await run.sees(/redis: was killed by SIGKILL[^]*migrate: exited with code 0([^]*web\/.: ready){2}/);
      expect(await fetchText(address)).to.match(/^Hello, visitor 1,/);
      const { code, stderr } = await run.stop();
      expect(stderr).to.match(/got SIGTERM[^]*web\/.: stopped[^]*web\/.: stopped[^]*redis: stopping/);
      expect(code).to.equal(0);
    });

    it('loses no request in twenty reloads, nor in a reload and an upgrade to broken code', async function () {
      this.timeout(120000);
      const answers = [];
      let done = false;
      const client = async () => {
        while (!done) answers.push(await fetchText(address));
      };
      const deploy = async () => {
        edit('web.js', 'visitor', 'guest');
        const { code, stdout } = await here.evisor('reload', ...Array(20).fill('web'));
        expect({ code, stdout }).to.eql({ code: 0, stdout: 'web: reloaded\n'.repeat(20) });
        edit('web.js', 'const server', 'broken(); const server');
        expect((await here.evisor('reload', 'web')).code).to.equal(1);
        edit('evisor.yaml', 'node web.js', 'node web.js --new');
        expect((await here.evisor('upgrade')).code).to.equal(1);
      };
      await Promise.all([deploy().finally(() => (done = true)), client()]);
      expect(answers.filter((answer) => !answer.startsWith('Hello, '))).to.eql([]);
      expect(await fetchText(address)).to.include(`guest ${answers.length + 1},`);
      expect((await here.evisor('status')).code).to.equal(0);
    });
  });

  for (const page of PAGES) {
    it(`accepts the files in docs/${page}`, async () => {
      const text = readFileSync(join(root, 'docs', page), 'utf8');
      const samples = [...text.matchAll(/^```(yaml|procfile)\n([^]*?)^```/gm)].filter(
        ([, , body]) => !/^apiVersion:/m.test(body),
      );
      expect(samples).to.not.eql([]);
      for (const [, language, body] of samples) {
        const here = project({ [language === 'yaml' ? 'evisor.yaml' : 'Procfile']: body });
        expect(await here.evisor('check'), body).to.include({ code: 0, stderr: '' });
      }
    });
  }
});
