import { expect } from 'chai';
import { readFileSync, renameSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { EVISOR, useProjects } from '../cli/support/command.js';
import { needs } from '../support/needs.js';
import { otherNodes } from '../support/nodes.js';
import { startCommand } from '../support/program.js';
import { freePort } from '../support/scratch.js';
import { fixture, post, serving, underLoad } from './support.js';

describe('a deploy by link, under load', function () {
  this.timeout(180_000);
  const project = useProjects();

  /** Runs the command in `current`, a link that `release()` points at a new folder. */
  function site(files, { node = process.execPath, env } = {}) {
    const here = project();
    const cwd = here.path('current');
    const options = { cwd, timeout: 170_000, env: { ...process.env, ...here.env, ...env, PWD: cwd } };
    const evisor = (...args) => startCommand([node, EVISOR[1], ...args], options);
    let count = 0;
    return {
      release(version) {
        const folder = `releases/${++count}`;
        for (const [name, content] of Object.entries({ ...files, version }))
          here.write({ [`${folder}/${name}`]: content });
        symlinkSync(folder, here.path('next'));
        renameSync(here.path('next'), cwd);
      },
      /** A server may answer before it is known to be ready, and a reload then would have no old run to keep. */
      async boot(...args) {
        const run = evisor('run', ...args);
        project.scratch.defer(() => (run.process.kill('SIGKILL'), run.result));
        let text = '';
        await new Promise((resolve, reject) => {
          for (const stream of [run.process.stdout, run.process.stderr])
            stream.on('data', (more) => (text += more).includes('all children are ready') && resolve());
          run.result.then(() => reject(new Error(`it ended before it was ready:\n${text}`)));
        });
        return run;
      },
      evisor: (...args) => evisor(...args).result,
    };
  }

  /** Releases each version in turn, and gives the status of each reload with the version that then serves. */
  async function deploy(app, port, id, versions) {
    const outcomes = [];
    const { answers, lost } = await underLoad(port, async () => {
      for (const version of versions) {
        app.release(version);
        const { code } = await app.evisor('reload', id);
        outcomes.push(`${code} ${(await post(port)).version}`);
      }
    });
    expect(lost).to.deep.equal([]);
    expect(answers.filter(({ reused }) => reused).length).to.be.above(20);
    return outcomes;
  }

  for (const node of otherNodes()) {
    for (const server of ['express.cjs', 'fastify.js']) {
      it(`loses no request of ${server}, whether the code is good or bad, on ${node}`, async () => {
        const port = freePort();
        const app = site({}, { node, env: { PORT: port } });
        app.release('1');
        const run = await app.boot('-i', '2', '--', node, fixture(server));
        await serving(port, 2);
        expect(await deploy(app, port, 'app', ['2', 'broken', 'brief', '3'])).to.deep.equal([
          '0 2',
          '1 2',
          '1 2',
          '0 3',
        ]);
        run.process.kill();
        const { code, stderr } = await run.result;
        expect(code).to.equal(0);
        expect(stderr).to.not.include('forcing');
      });
    }
  }

  it('loses no request of gunicorn, whose master is ready before its workers fail', async function () {
    needs(this, 'gunicorn', 'gunicorn');
    const port = freePort();
    const command = ['gunicorn', '--workers', '2', 'wsgi:app'];
    const children = [{ id: 'web', command, listen: `127.0.0.1:${port}`, ready: 'notify', settle: 4 }];
    const app = site({ 'evisor.json': children, 'wsgi.py': readFileSync(fixture('wsgi.py')) });
    app.release('1');
    await app.boot();
    await serving(port);
    const outcomes = [];
    const { lost } = await underLoad(port, async () => {
      for (const version of ['broken', '2']) {
        app.release(version);
        outcomes.push(`${(await app.evisor('reload', 'web')).code} ${(await post(port)).version}`);
      }
    });
    expect({ lost, outcomes }).to.deep.equal({ lost: [], outcomes: ['1 1', '0 2'] });
  });

  it('reaches a server through npm start, tsx and a shell script', async () => {
    const port = freePort();
    const tsx = dirname(import.meta.resolve('tsx/package.json').slice('file://'.length));
    const app = site(
      {
        'package.json': { scripts: { start: 'sh start.sh' } },
        'start.sh': `node "${tsx}/dist/cli.mjs" app.ts\necho done\n`,
        'app.ts': `const server: unknown = require(${JSON.stringify(fixture('express.cjs'))});`,
      },
      { env: { PORT: port, npm_config_update_notifier: 'false' } },
    );
    app.release('1');
    await app.boot('-i', '2', '--', 'npm', 'start');
    await serving(port, 2);
    expect(await deploy(app, port, 'app', ['2', 'broken'])).to.deep.equal(['0 2', '1 2']);
  });

  it('fails for nginx, which waits for its port, and leaves the old one serving', async function () {
    needs(this, 'nginx', 'nginx');
    const port = freePort();
    const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
    const config = `daemon off; pid nginx.pid; events {}
      http { access_log off; ${paths.join(' ')} server { listen 127.0.0.1:${port}; return 200 "1 $pid"; } }`;
    const children = [{ id: 'web', command: 'nginx -p "$PWD" -c nginx.conf -e stderr', ready: { port } }];
    const app = site({ 'evisor.json': children, 'nginx.conf': config });
    app.release('1');
    await app.boot();
    const [old] = await serving(port);
    const { code, stderr } = await app.evisor('reload', 'web');
    expect(code).to.equal(1);
    expect(stderr).to.include('EADDRINUSE').and.include('sharePorts');
    expect(await post(port)).to.include({ pid: old });
  });
});
