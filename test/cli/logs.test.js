import { execFileSync } from 'node:child_process';
import {
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { useProjects } from './support/command.js';
import { until, untilGone } from '../support/wait.js';
import { numbered, read } from '../support/log-files.js';

const IDLE = { id: 'idle', command: 'echo up; exec sleep 60', ready: { line: 'up' } };
const step = (id, command, more) => ({ id, command, ready: 'exit', ...more });
const records = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
/** What the children wrote, as `name text`. */
const output = ({ stdout }) =>
  [...stdout.matchAll(/^(?!evisor)(\S+) *\| (.*)$/gm)].map(([, name, line]) => `${name} ${line}`);

describe('evisor logs', () => {
  const project = useProjects();

  it('shows what a tree in the foreground remembers, merged in order', async () => {
    const here = project({ 'evisor.json': [step('a', 'seq 3'), step('b', 'echo oops >&2', { log: 'b.log' }), IDLE] });
    const run = await here.boot();
    const [all, last, json, unknown] = await Promise.all([
      here.evisor('logs'),
      here.evisor('logs', '-n', '3', 'a'),
      here.evisor('logs', '--json', 'b'),
      here.evisor('logs', 'c'),
    ]);
    expect(output(all)).to.eql(['a 1', 'a 2', 'a 3', 'b oops', 'idle up']);
    expect(all.stdout).to.match(/\| 3\nevisor \| a: exited with code 0.*\nevisor \| b: started/);
    expect(last.stdout).to.match(/^a +\| 2\na +\| 3\nevisor \| a: exited .*\n$/);
    expect(records(json.stdout).find(({ type }) => type === 'output')).to.include({
      path: 'b',
      stream: 'stderr',
      line: 'oops',
    });
    expect(unknown).to.include({ code: 2, stderr: 'evisor: there is no child "c" in the tree or its log\n' });
    expect((await run.stop()).stderr).not.to.include('| oops');
    expect(await here.evisor('logs')).to.include({ code: 1 });
    expect(existsSync(join(here.env.XDG_STATE_HOME, 'evisor'))).to.equal(false);
  });

  it('follows with no gap or repeat, until the tree ends', async () => {
    const command = 'n=0; while :; do echo $((n += 1)); sleep 0.01; done';
    const here = project({ 'evisor.json': [{ id: 'a', command, ready: { line: '1' } }, IDLE] });
    const run = await here.boot();
    const [follower, head] = [here.start(['logs', '-f', '-n', 'all', 'a']), here.start(['logs', '-f'])];
    head.process.stdout.destroy();
    await follower.sees(/\| 1\n/);
    const soFar = follower.stdout.length;
    await until(() => follower.stdout.length > soFar);
    expect(await head.result).to.include({ code: 0, stderr: '' });
    const written = output(await run.stop()).filter((line) => line.startsWith('a '));
    const result = await follower.result;
    expect([result.code, output(result)]).to.eql([0, written]);
    expect(result.stdout).to.match(/a: stopped\n$/);
  });

  it('reads the files of up: more than memory holds, from a subfolder, and after a crash', async () => {
    const odd = step('..é"', String.raw`printf '\036[1,"stdout","idle"]\n'`);
    const children = [
      step('many', 'seq 200000'),
      step('filed', 'seq 150000', { log: { file: 'f.log', maxSize: '500K' } }),
      odd,
      IDLE,
      step('last', 'touch booted'),
    ];
    const here = project({ 'evisor.json': children, 'sub/file': '' });
    const run = here.start(['run', '--background']);
    await until(() => existsSync(here.path('booted')));
    const linesOf = async (...words) => {
      const { stdout } = await here.start(['logs', ...words], { cwd: here.path('sub') }).result;
      return output({ stdout })
        .map((line) => `${line.split(' ')[1]}\n`)
        .join('');
    };
    expect((await linesOf('many', '-n', 'all')) === numbered(200000)).to.equal(true);
    const { pid } = (await here.status()).idle;
    expect(await run.stop('SIGKILL')).to.include({ stdout: '', stderr: '' });
    await untilGone(pid);

    const [many, filed, json] = await Promise.all([
      linesOf('many', '-n', '4'),
      linesOf('filed', '-n', 'all'),
      here.evisor('logs', '--json', '-n', '30'),
    ]);
    expect(many).to.equal('199998\n199999\n200000\n');
    expect(filed === numbered(150000)).to.equal(true);
    const lines = records(json.stdout).filter(({ type }) => type === 'output');
    expect(lines.slice(-2).map(({ path, line }) => [path, line])).to.eql([
      [odd.id, '\x1e[1,"stdout","idle"]'],
      ['idle', 'up'],
    ]);
    const [, folder] = /from (\S+)\n/.exec(json.stderr);
    expect([statSync(folder).mode & 0o777, existsSync(join(folder, 'filed.log'))]).to.eql([0o700, false]);
  });

  it('has what a task printed in the background', async () => {
    const module = "export default { children: [{ id: 'a', ready: 'exit', run: () => console.log('from a task') }] }";
    const here = project({ 'evisor.config.mjs': module });
    await here.evisor('run', '--background');
    expect(output(await here.evisor('logs'))).to.eql(['console from a task']);
  });
});

describe('the output of a tree', () => {
  const project = useProjects();

  it('lets no child wipe or recolour the lines of another, and keeps colours under --pty', async () => {
    const paint = String.raw`test -t 1 && printf '\033c\033[2J\033[31mred\n'`;
    const { stdout } = await project({ 'evisor.json': [step('a', paint), step('b', 'echo plain')] }).evisor(
      'run',
      '--pty',
    );
    expect(stdout).to.equal('a      | \x1b[31mred\x1b[0m\nb      | plain\n');
  });

  it('says once that stdout is full, and then how much was lost, with no line cut', async () => {
    const command = 'seq -f %099.0f 100; until test -e go; do sleep 0.01; done; echo again';
    const here = project({ 'evisor.json': [step('a', command)] });
    const file = openSync(here.path('out'), 'a');
    // A limit on the size of files is a disk that is full, and that can be emptied.
    const wrapper = ['sh', '-c', 'trap "" XFSZ; exec prlimit --fsize=1000 "$@"', '-'];
    const run = here.start(['run'], { wrapper, stdio: ['ignore', file, 'pipe'] });
    closeSync(file);
    await run.sees(/cannot write to stdout: .*EFBIG/);
    const before = read(here.path('out'));
    // All hundred lines have been tried once the tree remembers the last.
    while (!(await here.evisor('logs', '-n', 'all', 'a')).stdout.includes('0100\n'));
    truncateSync(here.path('out'));
    writeFileSync(here.path('go'), '');
    const { stderr } = await run.result;
    const whole = before + read(here.path('out'));
    expect(whole).to.match(/^(a {6}\| \d{99}\n){10}a {6}\| again\n$/);
    expect(stderr.match(/cannot write/g)).to.have.length(1);
    expect(stderr).to.include(`stdout can be written again; ${90 * 109} bytes of output were lost`);
  });

  it('is JSON on every line under --json, however slow the reader', async () => {
    const flood = `yes ${'x'.repeat(1000)} | head -12000; touch done; exec sleep 60`;
    const here = project({ 'evisor.json': [{ id: 'a', command: flood }] });
    const run = here.start(['run', '--json']);
    run.process.stdout.pause();
    await until(() => existsSync(here.path('done')));
    run.process.stdout.resume();
    await run.sees(/"dropped"/);
    const note = records((await run.stop()).stdout).find(({ type }) => type === 'dropped');
    expect(note.message).to.include(`dropped ${note.bytes} bytes`);
  });

  it('leaves no half of a line to a reader that outlasts it', async () => {
    const here = project({ 'evisor.json': [step('a', 'seq 5000')] });
    execFileSync('mkfifo', [here.path('fifo')]);
    const [readEnd] = project.scratch.fds([openSync(here.path('fifo'), constants.O_RDONLY | constants.O_NONBLOCK)]);
    const writeEnd = openSync(here.path('fifo'), 'w');
    const run = here.start(['run', '--json'], { stdio: ['ignore', writeEnd, 'pipe'] });
    closeSync(writeEnd);
    await run.result;
    const text = readFileSync(readEnd, 'utf8');
    expect([text.at(-1), records(text).at(-1).type]).to.eql(['\n', 'output']);
  });
});
