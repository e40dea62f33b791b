import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { formatStatus } from '../../out/cli/output/status.js';
import { root } from '../support/program.js';
import { polite, useProjects } from './support/command.js';

const NEVER = { cron: '0 0 29 2 *' };

describe('what the commands answer', () => {
  const project = useProjects();

  it('acts on all: stops in reverse, and starts only what is down', async () => {
    const step = { id: 'step', command: 'true', ready: 'exit' };
    const here = project({ 'evisor.json': [step, polite('a'), { id: 'group', children: [polite('b'), polite('c')] }] });
    await here.boot();
    const all = async (action) => (await here.evisor(action, '--all')).stdout;
    await here.evisor('stop', 'group/b');
    expect(await all('start')).to.equal('group/b: started\n');
    expect(await all('restart')).to.equal('step: restarted\na: restarted\ngroup: restarted\n');
    expect(await all('stop')).to.equal('group: stopped\na: stopped\nstep: stopped\n');
    expect(await all('reload')).to.equal('there is no child to reload\n');
    expect(await all('start')).to.equal('a: started\ngroup: started\n');
  });

  it('reloads all in order, and does not wait for one to settle before the next', async () => {
    const here = project({
      'evisor.json': [
        polite('a', { settle: '1h' }),
        { id: 'b', command: 'sleep 60', settle: '1h' },
        polite('c', { settle: 0 }),
      ],
    });
    const run = await here.boot();
    await here.start(['reload', '--all']).sees(/^c: reloaded\n/);
    await run.sees(/asked to reload[^]*a: started[^]*a: ready[^]*b: started[^]*c: started/);
  });

  it('begins no reload after one that failed, and sees out those under way', async () => {
    const command = 'test -e broken && exit 3; echo up; exec sleep 60';
    const here = project({ 'evisor.json': [polite('a', { settle: 0.3 }), polite('b', { command }), polite('c')] });
    await here.boot();
    const { code, stdout, stderr } = await here.write({ broken: '' }).evisor('reload', '--all');
    expect([code, stdout]).to.eql([1, 'a: reloaded\n']);
    expect(stderr).to.match(/^evisor: b: .*code 3/);
  });

  it("keeps a URL's tokens out of check's tree, in a command too", async () => {
    const ready = { http: 'http://hunter2@127.0.0.1:1/up?key=hunter2&b=hunter2' };
    const here = project({ 'evisor.json': [{ id: 'a', command: 'web --db pg://me:hunter2@db/x -u me@x', ready }] });
    const { stdout } = await here.evisor('check');
    expect(stdout).to.include('web --db pg://me:***@db/x -u me@x');
    expect(stdout).to.include("'http://***@127.0.0.1:1/up?key=***&b=***'");
  });

  it('stays for a child that is to be started by hand, which --all is not', async () => {
    const here = project({ 'evisor.json': [polite('later', { autostart: false })] });
    await here.boot();
    expect((await here.evisor('start', '--all')).stdout).to.equal('there is no child to start\n');
    expect((await here.evisor('start', 'later')).stdout).to.equal('later: started\n');
  });

  it('says that a job has not run, and that the file was edited', async () => {
    const job = { id: 'job', command: 'true', schedule: NEVER };
    const here = project({ 'evisor.json': [job] });
    await here.boot();
    const { code, stdout } = await here.write({ 'evisor.json': [job, polite('a')] }).evisor('restart', 'job');
    expect(stdout).to.match(/^job: is a scheduled job, so nothing was run now. Its next run is in \d+\w+, at \d{4}-0/);
    expect(stdout).to.include('evisor.json differs from what the tree runs. To apply it, use "evisor upgrade"');
    expect(code).to.equal(0);
  });

  it('shows the last lines of the run that failed, as plain text, and of no other', async () => {
    const command = `test -e broken && { seq 100; printf '\\033[2Jno luck\\n'; exit 3; }; echo up; while sleep 0.01; do echo old; done`;
    const here = project({ 'evisor.json': [polite('web', { command })] });
    await here.boot();
    here.write({ broken: '', 'evisor.json': [polite('web', { command: `${command} # new` })] });
    for (const words of [['reload', 'web'], ['upgrade'], ['restart', 'web']]) {
      const { code, stderr } = await here.evisor(...words);
      expect(stderr).to.match(/^evisor: web: .*code 3.*\n(web \| \d+\n){24}web \| no luck\n$/);
      expect(code).to.equal(1);
    }
  });

  it('fails a restart whose run says that it is ready, and then dies', async () => {
    const say = `python3 ${join(root, 'test/fixtures/supervisor/notifier.py')} READY=1`;
    const command = `${say}; until test -e die; do sleep 0.01; done; exit 3`;
    const here = project({ 'evisor.json': [{ id: 'web', command, ready: 'notify', settle: '1h' }] });
    const run = await here.boot();
    const restart = here.evisor('restart', 'web');
    await run.sees(/asked to restart[^]*web: ready/);
    here.write({ die: '' });
    const { code, stderr } = await restart;
    expect(stderr).to.match(/^evisor: web: did not stay up: it exited with code 3/);
    expect(code).to.equal(1);
  });

  it('fails a restart whose run has no readiness check and does not stay up', async () => {
    const command = 'test -e broken && { echo oh dear; rm broken; exit 3; }; echo up; exec sleep 60';
    const here = project({ 'evisor.json': [{ id: 'web', command, settle: 20 }] });
    await (await here.boot()).sees(/\| up/);
    const { code, stderr } = await here.write({ broken: '' }).evisor('restart', 'web');
    expect(stderr).to.match(/^evisor: web: did not stay up: it exited with code 3 .*\nweb \| oh dear\n$/);
    expect(code).to.equal(1);
  });

  it("keeps the password of a probe's URL out of check's tree", async () => {
    const module = `const url = 'http://me:s3@cret@127.0.0.1/up';
      export default { children: [{ id: 'a', command: 'a', ready: { http: url }, health: { http: new URL(url) } }] }`;
    const { stdout } = await project({ 'evisor.config.mjs': module }).evisor('check');
    expect(stdout.match(/me:\*{3}@127.0.0.1\/up/g)).to.have.length(2);
    expect(stdout).to.not.include('cret');
  });

  it('exits with 1 when its answer cannot be written', async () => {
    const here = project({ Procfile: 'a: sleep 60' });
    await here.boot();
    const full = openSync('/dev/full', 'w');
    const runs = ['status', '--help'].map((word) => here.start([word], { stdio: ['ignore', full, 'pipe'] }).result);
    closeSync(full);
    for (const result of await Promise.all(runs)) {
      expect(result).to.include({ code: 1, stderr: 'evisor: cannot write to stdout: no space left on device\n' });
    }
  });

  it('loads neither the library nor a parser to ask for the status', async () => {
    const here = project({
      Procfile: 'a: sleep 60',
      'spy.cjs':
        "process.on('exit', () => console.log(require('fs').readFileSync('/proc/self/maps', 'utf8'), require.cache))",
    });
    await here.boot();
    const { stdout } = await here.start(['status'], { env: { NODE_OPTIONS: '-r ./spy.cjs' } }).result;
    expect(stdout).to.include('running').and.include('[stack]');
    expect(stdout).to.not.match(/\.node\b|node_modules\/(commander|yaml)/);
  });
});

describe('the status table', () => {
  const node = (id, fields) => ({
    ...{ id, path: id, state: 'running', ok: true, pid: 1234567, uptime: 5, restarts: 0, memory: 5e7, cpu: 0 },
    ...{ lastExit: null, nextRun: null, waitingFor: null, listen: [], children: [], ...fields },
  });
  const draw = (fields, columns) =>
    formatStatus(node('root', { path: '', children: [node('a', fields), node('b')] }), (_, text) => text, columns);

  it("keeps users' text as text", () => {
    const text = 'one\r\ntwo\x1b[2J\x1b]0;title\x07\x9b\b three';
    const table = draw({ id: `a${text}`, statusText: text, lastExit: { description: text } }, Infinity);
    expect(table.split('\n')).to.have.length(5);
    expect(table.replaceAll('\n', '')).to.not.match(/\p{Cc}/u);
    expect(table).to.include('says "one ↵ two three"');
  });

  it('shows CPU as a column on a terminal, and as a last line for a script', () => {
    expect(draw({ cpu: 97.6 }, 200)).to.match(/RESTARTS +CPU +MEMORY[^]*─ a .* 98% /);
    expect(draw({ cpu: 97.6 })).to.match(/RESTARTS +MEMORY[^]*\nCPU: a 98%, root 0%, b 0%\n$/);
  });

  it('puts below a row what would not fit in it', () => {
    const lines = draw({ lastExit: { description: 'was killed by SIGKILL' }, listen: ['127.0.0.1:8080'] }, 80).split(
      '\n',
    );
    expect(lines.filter((line) => line.length > 80)).to.eql([]);
    expect(lines[3]).to.equal('│    was killed by SIGKILL; on 127.0.0.1:8080');
  });
});
