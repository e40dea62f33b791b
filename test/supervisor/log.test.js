import { execFileSync } from 'node:child_process';
import {
  existsSync,
  lstatSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { flushLogFiles, LogWriter, Supervisor } from 'evisor';
import { history, linesOf, sandbox, script, seen } from './support/helpers.js';
import { printed } from '../support/program.js';
import { errorOf } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { generations, numbered, read } from '../support/log-files.js';

describe('the option log', () => {
  const box = sandbox();
  let cwd;
  beforeEach(() => (cwd = box.folder()));
  const at = (name) => join(cwd, name);
  const step = (command, log, more) => ({ id: 'a', command, cwd, log, ready: 'exit', ...more });
  /** With no listener for lines, as under the command. */
  async function run(...children) {
    const app = new Supervisor({ children });
    const warnings = [];
    app.on('warning', ({ message }) => warnings.push(message));
    box.defer(() => app.stop({ force: true }));
    await app.start();
    await app.stop();
    // A stop waits only so long for the disk, and files must not be listed while they rotate.
    await flushLogFiles();
    return warnings;
  }
  const written = (name, text) => until(() => read(at(name)) === text);

  it('appends both streams to one file, in folders that it makes, and ends the last line', async () => {
    await run(step('echo one', 'deep/er/a.log'), step('printf two >&2', 'deep/er/a.log', { id: 'b' }));
    await written('deep/er/a.log', 'one\ntwo\n');
  });

  it('still gives the lines to a listener, and finds the one that means ready', async () => {
    const app = await box.start({ children: [step('echo up; exec sleep 60', 'a.log', { ready: { line: 'up' } })] });
    expect(linesOf(app, 'a')).to.eql(['up']);
  });

  it('echoes only what has no file, or names the supervisor’s own streams', async () => {
    const children = [
      step('echo a-out; echo a-err >&2', { errorFile: 'a.err' }),
      step('echo b-out; echo b-err >&2', { file: ['b.log', '/dev/stderr'], errorFile: '/dev/null' }, { id: 'b' }),
      step('echo c-out', 'c.log', { id: 'c' }),
    ];
    const { stdout, stderr } = await script(`await new Supervisor(${JSON.stringify({ children })}).run()`).result;
    expect({ stdout, stderr }).to.eql({ stdout: 'a: a-out\n', stderr: 'b: b-out\n' });
    expect(['a.err', 'b.log', 'c.log'].map(at).map(read)).to.eql(['a-err\n', 'b-out\n', 'c-out\n']);
  });

  it('rotates without losing or splitting a line, in a flood from children that share the file', async () => {
    const log = { file: 'all.log', maxSize: '256K', keep: 100 };
    const command = '(seq -f "a%.0f" 100000 >&2) & seq -f "b$EVISOR_INSTANCE-%.0f" 100000; wait';
    const flood = step('seq -f "c$EVISOR_INSTANCE-%.0f" 150000; touch done$EVISOR_INSTANCE; exec sleep 60', log);
    const children = [
      { ...flood, id: 'c', instances: 2, ready: undefined },
      step(command, log),
      step('until test -e done1 -a -e done2; do sleep 0.01; done', undefined, { id: 'wait' }),
    ];
    expect(await run(...children)).to.eql([]);
    const expected = { a: 100000, 'b-': 100000, 'c1-': 150000, 'c2-': 150000 };
    const size = Object.entries(expected).reduce((sum, [prefix, count]) => sum + numbered(count, prefix).length, 0);
    await until(() => generations(at('all.log')).join('').length === size);
    const parts = generations(at('all.log'));
    expect(parts.filter((part) => part.length > 256 * 1024 || !part.endsWith('\n'))).to.have.length(0);
    const lines = parts.join('').split(/(?<=\n)/);
    for (const [prefix, count] of Object.entries(expected)) {
      expect(lines.filter((line) => line.startsWith(prefix)).join('') === numbered(count, prefix), prefix).to.equal(
        true,
      );
    }
  });

  it('keeps as many old files as it is told, and a line that is larger than a file', async () => {
    const file = [
      { path: 'two.log', keep: 2 },
      { path: 'none.log', keep: 0 },
    ];
    await run(step('seq 6; echo too-long; seq 3', { file, maxSize: 4 }));
    await written('two.log', '3\n');
    await written('none.log', '3\n');
    expect(generations(at('two.log'))).to.eql(['too-long\n', '1\n2\n', '3\n']);
    expect(generations(at('none.log'))).to.eql(['3\n']);
  });

  it('counts what the file held before, and rotates the file behind a link', async () => {
    writeFileSync(at('real.log'), 'old\n');
    symlinkSync('real.log', at('link.log'));
    await run(step('echo new', { file: 'link.log', maxSize: 6 }));
    await written('link.log', 'new\n');
    expect([read(at('real.log.1')), lstatSync(at('link.log')).isSymbolicLink()]).to.eql(['old\n', true]);
  });

  it('gives each instance a file of its own', async () => {
    const command = 'echo $EVISOR_INSTANCE; exec sleep 60';
    await run(step(command, 'w{instance-1}.log', { instances: 2, ready: { line: '.' } }));
    await written('w0.log', '1\n');
    await written('w1.log', '2\n');
  });

  it('can put the time before each line, and leaves out a terminal’s returns', async () => {
    await run(
      step('seq 2', { file: 'iso.log', timestamps: true }, { pty: true }),
      step('seq 2', { file: 'own.log', timestamps: '[at] YYYY:' }, { id: 'b' }),
    );
    await until(() => read(at('iso.log')).endsWith('2\n') && read(at('own.log')).endsWith('2\n'));
    const [, time] = /^(\S+Z) 1\n\S+Z 2\n$/.exec(read(at('iso.log')));
    expect(Date.parse(time)).to.be.closeTo(Date.now(), 60000);
    expect(read(at('own.log'))).to.match(/^at \d{4}: 1\nat \d{4}: 2\n$/);
  });

  it('follows a file that is moved, truncated, or deleted with its folder', async () => {
    const command = 'for n in 1 2 3 4; do until test -e go$n; do sleep 0.01; done; echo $n; done; exec sleep 60';
    await box.start({ children: [step(command, 'logs/a.log', { ready: undefined })] });
    const changes = [
      () => {},
      () => renameSync(at('logs/a.log'), at('moved.log')),
      () => truncateSync(at('logs/a.log')),
      () => rmSync(at('logs'), { recursive: true }),
    ];
    for (const [index, change] of changes.entries()) {
      change();
      writeFileSync(at(`go${index + 1}`), '');
      await written('logs/a.log', `${index + 1}\n`);
    }
    expect(read(at('moved.log'))).to.equal('1\n');
  });

  it('tells of a full disk once, and goes on restarting the child', async () => {
    const child = { id: 'a', command: 'seq 100000', log: '/dev/full', restart: 'permanent', delay: 0 };
    const app = new Supervisor({ children: [child], intensity: false });
    const events = [];
    app.on('lifecycle', (event) => events.push(event));
    box.defer(() => app.stop({ force: true }));
    await app.start();
    await until(() => events.some(({ type }) => type === 'warning'));
    const restarts = () => events.filter(({ type }) => type === 'restart').length;
    const before = restarts();
    await until(() => restarts() >= before + 3);
    const warnings = events.filter(({ type }) => type === 'warning');
    expect(warnings.map(({ message, error }) => [message, error.code])).to.eql([
      ['cannot write to the log file /dev/full', 'ENOSPC'],
    ]);
  });

  it('keeps the lines while the file cannot be made, and says when it can', async () => {
    writeFileSync(at('logs'), 'in the way');
    const app = await box.start({ children: [step('seq 3; exec sleep 60', 'logs/a.log', { ready: { line: '3' } })] });
    expect((await seen(app, 'warning', 'a')).error.code).to.equal('ENOTDIR');
    rmSync(at('logs'));
    await until(() => history(app, 'warning').length === 2);
    expect(app.events.at(-1).message).to.match(/works again, and lost no line/);
    expect(read(at('logs/a.log'))).to.equal(numbered(3));
  });

  it('does not wait for a named pipe that no one reads', async () => {
    execFileSync('mkfifo', [at('fifo')]);
    const app = await box.start({ children: [step('echo up; exec sleep 60', 'fifo', { ready: { line: 'up' } })] });
    expect((await seen(app, 'warning', 'a')).error.code).to.equal('ENXIO');
  });

  it('is checked, with nothing made', () => {
    const problem = (log, more) => errorOf(() => new Supervisor({ children: [step('true', log, more)] })).message;
    expect(problem(5)).to.match(/^log of child "a" must be a path, or an object/);
    expect(problem({})).to.match(/needs a file or an errorFile/);
    expect(problem({ fille: 'a' })).to.match(/Did you mean "file"/);
    expect(problem('logs/')).to.match(/not of a folder/);
    expect(problem({ file: 'a', maxSize: '10 megs' })).to.match(/^log.maxSize of child "a" must be .*'10M'/);
    expect(problem({ file: 'a', maxSize: 0 })).to.match(/more than zero/);
    expect(problem({ file: { path: 'a', keep: -1 } })).to.match(/^log.file.keep of child "a"/);
    expect(problem({ file: 'a', timestamps: 'yes' })).to.match(/a format/);
    expect(problem('a', { stdout: 'inherit' })).to.match(/needs stdout to be 'pipe'/);
    new Supervisor({ children: [step('true', 'logs/a.log')] });
    expect(readdirSync(cwd)).to.eql([]);
  });
});

describe('a LogWriter', () => {
  const box = sandbox();

  it('takes only whole lines, and none once it is closed', async () => {
    const path = join(box.folder(), 'own/a.log');
    const writer = new LogWriter(path, { private: true });
    expect(() => writer.write('half')).to.throw(TypeError, /ends in a newline/);
    writer.write('whole\n');
    await writer.close();
    expect([read(path), lstatSync(path).mode & 0o777]).to.eql(['whole\n', 0o600]);
    expect(() => writer.write('late\n')).to.throw(/has been closed/);
  });

  it('writes what waits when the process exits at once', async () => {
    const path = join(box.folder(), 'new/a.log');
    const program = ({ LogWriter }, file) => {
      new LogWriter(file).write('last words\n');
      process.exit();
    };
    await printed(program, { input: path });
    expect(read(path)).to.equal('last words\n');
  });
});

describe('the events block and lifecycle', () => {
  const box = sandbox();

  it('tell all that event does, and a listener’s promise holds the child back', async () => {
    const cwd = box.folder();
    const app = new Supervisor({ children: [{ id: 'a', command: 'seq 500000; touch done', cwd, ready: 'exit' }] });
    box.defer(() => app.stop({ force: true }));
    const [blocks, types] = [[], []];
    let release;
    app.on('block', (block) => blocks.push(block) === 1 && new Promise((resolve) => (release = resolve)));
    app.on('lifecycle', ({ type }) => types.push(type));
    const started = app.start();
    await until(() => release);
    const isBlocked = (pid) =>
      read(`/proc/${pid}/task/${pid}/children`)
        .split(' ')
        .some((seq) => / S /.test(seq && read(`/proc/${seq}/stat`)));
    await until(() => isBlocked(blocks[0].pid));
    expect([blocks.length, existsSync(join(cwd, 'done'))]).to.eql([1, false]);
    release();
    await started;
    expect(blocks.map(({ bytes }) => bytes.toString()).join('') === numbered(500000)).to.equal(true);
    expect(blocks[0]).to.deep.include({ path: 'a', stream: 'stdout', files: [], echo: ['stdout'] });
    expect(types).to.have.members(['start', 'ready', 'exit']);
  });
});
