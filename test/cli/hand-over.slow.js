// HAND_OVERS=100 and KILLS=200 give the full counts.
import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { setTimeout as pause } from 'node:timers/promises';
import { otherNodes } from '../support/nodes.js';
import { startCommand } from '../support/program.js';
import { freePort } from '../support/scratch.js';
import { children, descriptors, isRunning } from '../support/system.js';
import { until } from '../support/wait.js';
import { EVISOR, polite, useProjects } from './support/command.js';

const HAND_OVERS = Number(process.env.HAND_OVERS ?? 9);
const KILLS = Number(process.env.KILLS ?? 8);
const NODES = otherNodes();

// Each line is written in two pieces, so that a hand-over often finds one half read.
const COUNTER = `let n = 0; setInterval(() => process.stdout.write(n++ % 2 ? n / 2 + '\\n' : 'line '), 1);`;
const SERVER = `require('http').createServer((q, r) => q.resume().on('end', () => r.end('ok'))).listen(+process.argv[2], '127.0.0.1');`;

/** What a supervisor with no load and no crashing child keeps open. */
async function descriptorsAtRest(project, pid, logFile) {
  const earlier = descriptors(pid);
  // Each command's connection outlasts the command for a moment, but not the next one as well.
  await project.status();
  const lasting = descriptors(pid).filter((fd) => earlier.includes(fd));
  // The log file is renamed, and then closed for a moment, whenever it is rotated.
  return [...lasting.filter((fd) => !fd.includes(logFile)), `0 ${logFile}`];
}

/** A line for each kind of descriptor whose count differs. */
function changesByKind(before, after) {
  const kindOf = (fd) => fd.replace(/^\d+ |:\[\d+\]$/g, '');
  return [...new Set([...before, ...after].map(kindOf))].flatMap((kind) => {
    const [was, is] = [before, after].map((fds) => fds.filter((fd) => kindOf(fd) === kind));
    const fresh = is.filter((fd) => !was.includes(fd)).join(', ') || 'none';
    return is.length === was.length ? [] : `${is.length} of ${kind} in place of ${was.length}; new: ${fresh}`;
  });
}

describe('the runtime', function () {
  this.timeout(120000 + (HAND_OVERS + KILLS) * 10000);
  const makeProject = useProjects();

  function upgrade(project, turn) {
    const command = [NODES[turn % NODES.length], EVISOR[1], 'upgrade', '--runtime'];
    return startCommand(command, { cwd: project.folder, env: { ...process.env, ...project.env }, timeout: 60000 })
      .result;
  }

  /** The running processes that have this project's TMPDIR, or its folder if they have cleared their variables. */
  function processesOf(project) {
    const belongs = (pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(project.folder);
    const inherits = (pid) => readFileSync(`/proc/${pid}/environ`, 'utf8').includes(project.env.TMPDIR);
    return readdirSync('/proc').flatMap((name) => {
      try {
        return /^\d+$/.test(name) && isRunning(name) && (belongs(name) || inherits(name)) ? [Number(name)] : [];
      } catch {
        return [];
      }
    });
  }

  function load(port, keepAlive) {
    const agent = new Agent({ keepAlive });
    const tally = { answered: 0, failures: [], isOver: false };
    const once = () =>
      new Promise((resolve, reject) => {
        const options = { host: '127.0.0.1', port, agent, method: 'POST' };
        request(options, (response) => response.resume().on('end', resolve).on('error', reject))
          .on('error', reject)
          .end('x');
      });
    const client = async () => {
      for (; !tally.isOver; await pause(5))
        await once().then(
          () => tally.answered++,
          ({ code }) => tally.failures.push(code),
        );
    };
    const clients = Promise.all([client(), client()]);
    const end = () => ((tally.isOver = true), clients.then(() => (agent.destroy(), tally)));
    makeProject.scratch.defer(end);
    return end;
  }

  it(`is handed over ${HAND_OVERS} times among ${NODES.length} Nodes, and no request, line, pid or descriptor is lost`, async () => {
    const port = freePort();
    const node = process.execPath;
    const project = makeProject({
      'counter.cjs': COUNTER,
      'server.cjs': SERVER,
      'evisor.json': [
        { id: 'web', command: [node, 'server.cjs', `${port}`], instances: 2, ready: { port } },
        { id: 'counter', command: [node, 'counter.cjs'] },
        { id: 'logged', command: [node, 'counter.cjs'], log: { file: 'logs/out', maxSize: '4K', keep: 999 } },
        { id: 'crash', command: 'echo >>starts; sleep 0.03; exit 3', optional: true, delay: 0.01 },
      ],
    });
    const run = await project.boot(['run', '--heart', '--metrics', `${freePort()}`], { timeout: 0 });
    const pids = async () => {
      const status = await project.status();
      return ['', 'web/1', 'web/2', 'counter', 'logged'].map((path) => status[path].pid);
    };
    const handOver = async (turn) => {
      const { code, stderr } = await upgrade(project, turn);
      expect(code, stderr).to.equal(0);
    };
    const before = await pids();
    const [supervisor] = before;

    // Each Node has descriptors of its own, so this is the one that has the last turn.
    await handOver(HAND_OVERS);
    await project.evisor('stop', 'crash');
    const held = await descriptorsAtRest(project, supervisor, project.path('logs/out'));
    await project.evisor('start', 'crash');

    const loads = [load(port, true), load(port, false)];
    for (let turn = 1; turn <= HAND_OVERS; turn++) await handOver(turn);
    for (const { answered, failures } of await Promise.all(loads.map((end) => end()))) {
      expect(failures).to.eql([]);
      expect(answered).to.be.above(HAND_OVERS);
    }
    expect(await pids()).to.eql(before);
    await project.evisor('stop', 'crash');
    let changes;
    await until(() => (changes = changesByKind(held, descriptors(supervisor))).length === 0).catch(() =>
      expect.fail(changes.join('\n')),
    );
    const releases = JSON.parse((await project.evisor('releases', '--json')).stdout);
    const versions = NODES.map((node) => execFileSync(node, ['--version'], { encoding: 'utf8' }).trim());
    expect(releases.map((release) => `v${release.node}`)).to.include.members(versions);

    const { code, stdout, stderr } = await run.stop();
    expect(code).to.equal(0);
    const files = readdirSync(project.path('logs')).sort((one, other) => (other.slice(4) || 0) - (one.slice(4) || 0));
    const logged = files.map((name) => readFileSync(project.path(`logs/${name}`), 'utf8')).join('');
    for (const text of [stdout.match(/(?<=^counter +\| ).*\n/gm).join(''), logged]) {
      const lines = text.split('\n').slice(0, -2);
      expect(lines.length).to.be.above(HAND_OVERS);
      expect(lines.find((line, index) => line !== `line ${index + 1}`)).to.equal(undefined);
    }
    // But for the two that may have been stopped, each run has been told of with its own status.
    const starts = readFileSync(project.path('starts')).length;
    expect(stderr.match(/crash: exited with code 3/g).length).to.be.within(starts - 2, starts);
  });

  it(`is killed ${KILLS} times in the midst of a hand-over, and the heart leaves one whole tree each time`, async () => {
    const project = makeProject({ escapee: 'while :; do sleep 60; done' });
    const daemon = `env -i setsid sh -c 'sh ${project.path('escapee')} >/dev/null 2>&1 &'; echo up; exec sleep 600`;
    project.write({
      'evisor.json': [
        { ...polite('daemon'), command: daemon },
        { ...polite('b'), command: 'echo up; exec sleep 600' },
      ],
    });
    const run = await project.boot(['run', '--heart', '--heart-limit', '1000'], { timeout: 0 });
    const began = performance.now();
    await upgrade(project, 0);
    const span = performance.now() - began;
    await run.sees(/upgrade is done/);

    for (let turn = 0; turn < KILLS; turn++) {
      const [supervisor] = children(run.process.pid);
      const earlier = processesOf(project).filter((pid) => pid !== run.process.pid);
      run.stderr = '';
      const asked = upgrade(project, turn);
      await run.sees(/asked to/);
      await pause(Math.random() * span * 0.8);
      process.kill(supervisor, 'SIGKILL');
      await Promise.all([asked, run.sees(/killed by signal 9[^]*all children are ready/)]);

      const status = await project.status();
      expect(status[''].ok).to.equal(true);
      expect(earlier.filter(isRunning)).to.eql([]);
      expect(children(run.process.pid)).to.eql([status[''].pid]);
      // The heart, the supervisor, its two children and the escapee, once the shells between them have gone.
      await until(() => processesOf(project).length === 5);
    }
    await run.stop('SIGKILL');
    await until(() => processesOf(project).length === 0);
  });

  it('leaves no process when it is killed in a hand-over with no heart, or when the heart is', async () => {
    for (let turn = 0; turn < Math.ceil(KILLS / 2); turn++) {
      const project = makeProject({ 'evisor.json': [polite('a'), polite('b', { pty: true })] });
      const run = await project.boot(turn % 2 ? ['run', '--heart'] : ['run']);
      const asked = upgrade(project, turn);
      await run.sees(/asked to/);
      await pause(Math.random() * 400);
      await Promise.all([run.stop('SIGKILL'), asked]);
      await until(() => processesOf(project).length === 0);
    }
  });

  it('stops in order on a signal at any moment of a hand-over', async () => {
    for (let turn = 0; turn < Math.ceil(KILLS / 2); turn++) {
      const project = makeProject({ 'evisor.json': [polite('a'), polite('b')] });
      const run = await project.boot(['run', '--heart']);
      const asked = upgrade(project, turn);
      await run.sees(/asked to/);
      await pause(Math.random() * 400);
      const [{ code, stdout }] = await Promise.all([run.stop(), asked]);
      expect(code, run.text).to.equal(0);
      expect(stdout).to.match(/b +\| down\na +\| down\n$/);
    }
  });

  it('answers the commands that overlap a hand-over, and keeps the output that a slow reader has not taken', async () => {
    const flood = { id: 'flood', command: 'until [ -e go ]; do sleep 0.01; done; seq 50000; : >done; exec sleep 600' };
    const project = makeProject({ 'evisor.json': [polite('a'), flood] });
    const run = await project.boot();
    const follower = project.start(['logs', '-f', 'a']);
    await follower.sees(/up/);
    run.process.stdout.pause();
    project.write({ go: '' });
    await until(() => existsSync(project.path('done')));

    const asked = [upgrade(project, 1), upgrade(project, 2), project.evisor('reload', 'a'), project.evisor('upgrade')];
    for (const { code, stderr } of await Promise.all(asked)) expect(code, stderr).to.equal(0);
    await project.evisor('restart', 'a');
    await follower.sees(/(\| up\n[^]*){3}/);
    run.process.stdout.resume();
    // A supervisor that has ended waits only a second for its reader.
    await run.sees(/\| 50000\n/);
    const { stdout } = await run.stop();
    const numbers = stdout.match(/(?<=^flood +\| ).*/gm);
    expect(numbers.length).to.equal(50000);
    expect(numbers.find((text, index) => text !== String(index + 1))).to.equal(undefined);
  });

  it('is killed and started again when it stops answering', async () => {
    const project = makeProject({ 'evisor.json': [polite('a')] });
    const run = await project.boot(['run', '--heart-timeout', '4s']);
    const { '': root, a } = await project.status();
    process.kill(root.pid, 'SIGSTOP');
    await until(() => !isRunning(root.pid));
    await run.sees(/did not answer for 4s[^]*all children are ready/);
    expect(isRunning(a.pid)).to.equal(false);
  });
});
