import { expect } from 'chai';
import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromStored, toStored } from '../../out/cli/running/releases/storable.js';
import { root, startCommand } from '../support/program.js';
import { children, isRunning, stateOf } from '../support/system.js';
import { until } from '../support/wait.js';
import { polite, useProjects } from './support/command.js';

const saying = (word) => [
  { id: 'a', command: `echo ${word} $SECRET; exec sleep 60`, ready: { line: word }, settle: 0 },
];

describe('releases', () => {
  const makeProject = useProjects();
  const listed = async (project) => JSON.parse((await project.evisor('releases', '--json')).stdout);
  const statuses = async (project) => (await listed(project)).map(({ status }) => status).join(' ');

  /** Another installation of evisor, which can be called as `project.evisor` is. */
  function install(project, version) {
    const folder = makeProject.scratch.folder();
    cpSync(join(root, 'dist'), join(folder, 'dist'), { recursive: true, filter: (path) => !path.endsWith('/types') });
    for (const name of ['build', 'node_modules']) symlinkSync(join(root, name), join(folder, name));
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: 'module', version }));
    const options = { cwd: project.folder, env: { ...process.env, ...project.env } };
    const call = (...args) => startCommand([process.execPath, join(folder, 'dist/cli.js'), ...args], options).result;
    return Object.assign(call, { folder });
  }

  it('tell of an evisor that the heart could no longer start, until the runtime is replaced', async () => {
    const project = makeProject({ 'evisor.json': [polite('a', { settle: 0 })] });
    await project.boot(['run', '--heart']);
    const pruned = install(project, '9.9.9');
    expect(await pruned('upgrade', '--runtime')).to.include({ code: 0 });
    expect((await project.evisor('reload', 'a')).stdout).to.equal('a: reloaded\n');
    rmSync(join(pruned.folder, 'dist'), { recursive: true });
    const note = /dist\/cli.js has gone, so the heart could not start the tree again\. .*upgrade --runtime/;
    expect((await project.evisor('reload', 'a')).stdout).to.match(note);
    expect((await project.evisor('upgrade')).stdout).to.match(note);
    expect((await project.evisor('upgrade', '--runtime')).stdout)
      .to.include('now runs on')
      .and.not.match(note);
  });

  it('attend to the children before the new runtime reads the files, and parse no flag again', async () => {
    const project = makeProject({
      // This writes a line in the child's name, in the midst of the pause.
      'early.cjs': `const fs = require('fs');
        if (process.env.EVISOR_HAND_OVER) fs.writeFileSync('/proc/' + fs.readFileSync('pid', 'utf8').trim() + '/fd/1', 'meanwhile\\n');`,
      'tree.mjs': `import { createRequire } from 'node:module';
        const loaded = Object.keys(createRequire(import.meta.url).cache);
        console.log(loaded.some((file) => file.includes('/commander/')) ? 'read with a parser' : 'read with none');
        export default { children: [{ id: 'a', command: 'echo $$ >pid; echo up; exec sleep 60', ready: { line: 'up' } }] };`,
    });
    project.env.NODE_OPTIONS = `--require ${join(project.folder, 'early.cjs')}`;
    const run = await project.boot(['run', 'tree.mjs', '--timestamps']);
    const { code, stderr } = await project.evisor('upgrade', '--runtime');
    expect(code, stderr).to.equal(0);
    await run.sees(/read with a parser[^]*meanwhile[^]*read with none/);
  });

  it('replace the runtime under the children, apply the files, and change nothing if that cannot work', async () => {
    const project = makeProject({ 'sub/evisor.json': [polite('kept'), polite('down')], 'sub/.env': 'SECRET=one' });
    const run = await project.boot(['run', 'sub/evisor.json', '-s', 'socket']);
    const newer = install(project, '9.9.9');
    const upgrade = (...flags) => newer('upgrade', '--runtime', '-s', 'socket', ...flags);
    await project.evisor('stop', 'down', '-s', 'socket');
    const before = await project.status('-s', 'socket');

    project.write({ 'sub/evisor.json': '{ "children": [{ "id": "a", "comand": "x" }] }' });
    const refused = await upgrade();
    expect(refused.code).to.equal(2);
    expect(refused.stderr).to.match(/^sub\/evisor.json:1: /);

    project.write({ 'sub/evisor.json': [polite('kept'), polite('down'), polite('added')] });
    const { code, stdout, stderr } = await upgrade();
    expect(code, stderr).to.equal(0);
    expect(stdout).to.contain('evisor 9.9.9');
    const after = await project.status('-s', 'socket');
    expect([after[''].pid, after.kept.pid]).to.eql([run.process.pid, before.kept.pid]);
    expect([after.down.state, after.added.state]).to.eql(['stopped', 'running']);
    const table = (await project.evisor('releases', '-s', 'socket')).stdout;
    expect(table).to.match(/\n1 .* old +started\n2 .* 9\.9\.9 +permanent +runtime; added added\n$/);

    const library = join(newer.folder, 'dist/index.js');
    writeFileSync(library, readFileSync(library, 'utf8').replace(/STATE_FORMAT = 1\b/, 'STATE_FORMAT = 0'));
    const tooOld = await upgrade();
    expect(tooOld.code).to.equal(1);
    expect(tooOld.stderr).to.match(/evisor 9.9.9 is too old.*Nothing has changed/);

    expect((await project.evisor('upgrade', '--restart', '-s', 'socket')).code).to.equal(0);
    await run.sees(/added +\| down[^]*kept +\| down[^]*kept +\| up[^]*added +\| up/);
    expect((await project.status('-s', 'socket')).down.state).to.equal('stopped');
    expect((await run.stop()).code).to.equal(0);
  });

  it('come back under the heart as the permanent one, whatever the files say', async () => {
    const project = makeProject({ 'evisor.json': saying('first'), '.env': 'SECRET=one' });
    const run = await project.boot(['run', '--heart'], { onePipe: true });
    const newer = install(project, '9.9.9');
    project.write({ 'evisor.json': saying('second'), '.env': 'SECRET=two' });
    expect((await newer('upgrade', '--runtime', '--trial')).stdout).to.contain('evisor commit');
    expect(await statuses(project)).to.equal('permanent current');
    const trial = await project.status();

    rmSync(project.path('evisor.json'));
    process.kill(trial[''].pid, 'SIGKILL');
    await run.sees(/killed by signal 9[^]*first one[^]*all children are ready/);
    expect(isRunning(trial.a.pid)).to.equal(false);
    expect(await statuses(project)).to.equal('permanent old');
    const late = await project.evisor('commit');
    expect(late.stderr).to.match(/release 2 is no longer on trial.*brought back release 1/);
    expect(late.code).to.equal(1);
    expect(readFileSync(`/proc/${children(run.process.pid)[0]}/cmdline`, 'utf8')).not.to.contain(newer.folder);

    expect((await project.evisor('rollback')).stdout).to.contain('the spec of release 1 again');
    expect((await project.evisor('rollback', '2')).code).to.equal(0);
    await run.sees(/asked to roll back[^]*second two/);
    expect(await statuses(project)).to.equal('old old old permanent');
    expect((await run.stop('SIGINT')).code).to.equal(130);
  });

  it("come back from what a file of pm2's said, and not by running it again", async () => {
    const project = makeProject({
      'ecosystem.config.cjs': "module.exports = { apps: [{ name: 'a', script: 'a.sh' }] }",
    });
    const run = await project.write({ 'a.sh': 'exec sleep 60' }).boot(['run', '--heart', 'ecosystem.config.cjs']);
    project.write({ 'ecosystem.config.cjs': 'throw new Error("broken")' });
    process.kill(children(run.process.pid)[0], 'SIGKILL');
    await run.sees(/killed by signal 9[^]*all children are ready/);
  });

  it('end with down, though the supervisor hangs and the heart starts another', async () => {
    const project = makeProject({
      'evisor.json': [polite('a')],
      'spy.cjs': `require('diagnostics_channel').subscribe('net.client.socket', ({ socket }) =>
        socket.on('connect', () => setImmediate(() => console.error('has asked'))));`,
    });
    const run = await project.boot(['run', '--heart']);
    const [supervisor] = children(run.process.pid);
    process.kill(supervisor, 'SIGSTOP');
    await until(() => stateOf(supervisor) === 'T');
    const down = project.start(['down'], { env: { NODE_OPTIONS: '-r ./spy.cjs' } });
    await down.sees(/has asked/);
    // As the heart does at its timeout, which could come before the request.
    process.kill(supervisor, 'SIGKILL');
    expect(await down.result).to.include({ code: 0, stdout: 'the tree is down\n' });
    expect((await run.result).code).to.equal(0);
  });

  it('are committed and rolled back, with their variables', async () => {
    const project = makeProject({ 'evisor.json': saying('first'), '.env': 'SECRET=one' });
    const run = await project.boot();
    expect((await project.evisor('rollback')).stderr).to.contain('no earlier spec');
    project.write({ 'evisor.json': saying('second'), '.env': 'SECRET=two' });
    await project.evisor('upgrade', '--trial');
    expect((await project.evisor('commit')).stdout).to.equal('release 2 is now permanent\n');
    await project.evisor('upgrade');
    const { stdout } = await project.evisor('rollback');
    expect(stdout).to.contain('release 1');
    await run.sees(/second two[^]*first one/);
    expect(JSON.stringify(await listed(project))).not.to.match(/one|two/);
    expect(await project.evisor('rollback', '9')).to.include({ code: 2 });
  });

  it('run a module again, and name the tasks that could not carry over', async () => {
    const spec = `export default { children: [${JSON.stringify(polite('kept'))}, { id: 'task', run: (ctx) => ctx.stopped }] }`;
    const project = makeProject({ 'evisor.config.mjs': spec });
    await project.boot();
    const { kept } = await project.status();
    const { code, stdout } = await project.evisor('upgrade', '--runtime');
    expect(code).to.equal(0);
    expect(stdout).to.match(/stopped and started again.*: task\n/);
    expect((await project.status()).kept.pid).to.equal(kept.pid);
    expect((await project.evisor('rollback', '1')).stderr).to.contain('is no longer kept');
  });

  it('store what a spec may hold besides JSON, and no code', () => {
    const spec = { a: [Infinity, undefined, /^x/i, new URL('file:///a')], env: { $: ['number', '1'] }, b: null };
    expect(fromStored(toStored(spec))).to.eql(spec);
    expect([{ run() {} }, { map: new Map() }].map(toStored)).to.eql([undefined, undefined]);
  });
});
