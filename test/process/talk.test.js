import { once } from 'node:events';
import { expect } from 'chai';
import * as ev from 'evisor';
import { reported } from '../support/program.js';
import { useScratch } from '../support/scratch.js';
import { stateOf } from '../support/system.js';
import { outcome, until } from '../support/wait.js';

const shell = (script, options) => ev.spawn('sh', ['-c', script], options);

describe('talking to a subprocess', () => {
  const scratch = useScratch();

  it('gives whole lines, however they arrive', async () => {
    const child = shell(
      String.raw`printf 'ready\npie\342'; read x; printf '\202\254ces\r\n\n0\nbad\377byte\nlast'; echo oops >&2`,
    );
    child.once('stdout', () => child.writeLine(''));
    const stdout = ['ready', 'pie€ces', '', '0', 'bad\ufffdbyte', 'last'];
    expect(await outcome(child)).to.deep.include({ stdout, stderr: ['oops'], events: ['done'] });
  });

  it('gives Buffers that the listener may keep, under lines: false', async () => {
    const bytes = Buffer.from(Array.from({ length: 300000 }, (_, i) => i % 251));
    const child = ev.spawn('cat', [], { lines: false });
    const sent = Buffer.from(bytes);
    child.write(sent);
    sent.fill(0);
    child.closeStdin();
    expect(Buffer.concat((await outcome(child)).stdout).equals(bytes)).to.equal(true);
  });

  it('tells of the end once, after the last line', async () => {
    for (const [ending, event, exit] of [
      ['exit 0', 'done', { code: 0, signal: null, expected: false }],
      ['exit 3', 'died', { code: 3, signal: null, expected: false }],
      ['kill -USR1 $$', 'died', { code: null, signal: 'SIGUSR1', expected: false }],
    ]) {
      const child = shell(`seq 50000; ${ending}`);
      const log = [];
      let lines = 0;
      child.on('stdout', () => lines++);
      for (const name of ['done', 'died']) child.on(name, (exit) => log.push(name, exit, lines, stateOf(child.pid)));
      expect([await child.exited, ...log]).to.deep.equal([exit, event, exit, 50000, undefined]);
    }
  });

  it('drains output that no one listens to', async () => {
    expect((await shell('head -c 3000000 /dev/zero; seq 100000 >&2').exited).code).to.equal(0);
  });

  it('passes 400 MB without a newline in under 250 MB of memory', async () => {
    const { bytes, longest, megabytes } = await reported(async ({ spawn }) => {
      const child = spawn('head', ['-c', '400000000', '/dev/zero']);
      let [bytes, longest] = [0, 0];
      child.on('stdout', ({ length }) => ([bytes, longest] = [bytes + length, Math.max(longest, length)]));
      await child.exited;
      const peak = /VmHWM:\s*(\d+)/.exec(process.getBuiltinModule('node:fs').readFileSync('/proc/self/status'));
      console.log(JSON.stringify({ bytes, longest, megabytes: peak[1] / 1024 }));
    });
    expect([bytes, longest]).to.deep.equal([400e6, 2 ** 20]);
    expect(megabytes).to.be.below(250);
  });

  it('asks the writer to wait while the child does not read, and says when to go on', async () => {
    const child = shell('kill -STOP $$; wc -c');
    await until(() => stateOf(child.pid) === 'T');
    let written = 1000;
    while (child.write('x'.repeat(1000))) written += 1000;
    expect(written).to.be.within(65536, 2e6);
    child.kill('CONT');
    await once(child, 'drain');
    child.closeStdin();
    expect((await outcome(child)).stdout).to.deep.equal([String(written)]);
  });

  it('pauses between two lines, which holds back the child and the news of its end', async () => {
    for (const count of [3, 200000]) {
      const child = ev.spawn('seq', [String(count)]);
      const result = outcome(child);
      let lines = 0;
      child.on('stdout', () => ++lines === 1 && child.pause());
      await until(() => lines > 0 && stateOf(child.pid) === (count === 3 ? undefined : 'S'));
      expect([await Promise.race([result, ev.once(null, 0, '10ms')]), lines]).to.deep.equal([ev.TIMER, 1]);
      child.resume();
      expect((await result).stdout).to.have.length(count);
    }
  });

  it('sends EPIPE to error listeners, and does not throw without one', async () => {
    const child = scratch.keep(shell('exec <&-; echo closed; exec sleep 100'));
    await once(child, 'stdout');
    expect(child.write('unheard')).to.equal(false);
    const errors = [];
    child.on('error', (error) => errors.push([error.code, error.syscall]));
    child.write('again');
    expect(errors).to.deep.equal([['EPIPE', 'write']]);
  });

  it('gives EPIPE for a full terminal that the child has closed', async () => {
    const child = scratch.keep(shell('stty raw -echo; echo ready; exec sleep 100 <&- >&- 2>&-', { pty: true }));
    await once(child, 'stdout');
    const failed = once(child, 'error');
    child.write(Buffer.alloc(1 << 20));
    expect((await failed)[0].code).to.be.oneOf(['EPIPE', 'EIO']);
  });

  it('loses nothing to a listener that throws', async () => {
    const errors = [];
    const child = ev.spawn('seq', ['3'], { onError: (error) => errors.push(error.message) });
    child.on('stdout', (line) => expect.fail(line)).on('done', () => expect.fail('done'));
    expect([(await child.exited).code, errors]).to.deep.equal([0, ['1', '2', '3', 'done']]);
  });

  it('lets the child open /dev/stdin and /dev/stdout', async () => {
    const child = shell('cat /dev/stdin > /dev/stdout');
    child.writeLine('through');
    child.closeStdin();
    expect((await outcome(child)).stdout).to.deep.equal(['through']);
  });

  it('does not spin on a child that closes its own stdout', async () => {
    const child = scratch.keep(shell('printf partial; exec sleep 100 >&- 2>&-'));
    expect(await once(child, 'stdout')).to.deep.equal(['partial']);
    const before = ev.loop.iteration;
    await ev.once(null, 0, '50ms');
    expect(ev.loop.iteration - before).to.be.at.most(2);
  });

  it('works on a private loop, and is killed when that closes', async () => {
    const loop = scratch.loop();
    const log = [];
    shell('echo one; echo two', { loop })
      .on('stdout', (line) => log.push(line))
      .on('done', () => log.push('done'));
    loop.run();
    expect(log).to.deep.equal(['one', 'two', 'done']);
    const sleeper = ev.spawn('sleep', ['100'], { loop });
    loop.close();
    expect(await sleeper.exited).to.deep.equal({ code: null, signal: 'SIGKILL', expected: true });
  });
});

describe('ending a subprocess', () => {
  const STUBBORN = 'trap "echo ignored" TERM; echo ready; while :; do read x; done';
  const ready = async (child) => (await once(child, 'stdout')) && child;

  it('quit() writes the quit line and closes stdin, or else sends SIGTERM', async () => {
    const children = [shell('cat; exit 3', { quit: 'bye' }), shell('cat; exit 3', { quit: 'bye' }), ev.spawn('cat')];
    children.forEach((child, i) => child.quit([undefined, 'ciao'][i]));
    const results = await Promise.all(children.map(outcome));
    expect(results.map(({ stdout, events, exit }) => [...stdout, ...events, exit.code ?? exit.signal])).to.deep.equal([
      ['bye', 'done', 3],
      ['ciao', 'done', 3],
      ['done', 'SIGTERM'],
    ]);
  });

  it('kill() is a death unless it is expected, and does nothing once the child is reaped', async () => {
    const [sudden, planned] = [ev.spawn('cat'), ev.spawn('cat')];
    expect([sudden.kill(), planned.kill('hup', { expected: true })]).to.deep.equal([true, true]);
    const results = await Promise.all([sudden, planned].map(outcome));
    expect(results.map(({ events, exit }) => [...events, exit.signal])).to.deep.equal([
      ['died', 'SIGTERM'],
      ['done', 'SIGHUP'],
    ]);
    expect([sudden.kill('KILL'), (await sudden.stop()).expected]).to.deep.equal([false, false]);
  });

  it('stop() asks once, and forces at the earliest timeout', async () => {
    const child = await ready(shell(STUBBORN));
    // A shell that is signalled on its way into `read` runs the trap only after that.
    await until(() => stateOf(child.pid) === 'S');
    const result = outcome(child);
    void child.stop({ timeout: '1h' });
    await once(child, 'stdout');
    expect(await child.stop({ timeout: '10ms' })).to.deep.equal({ code: null, signal: 'SIGKILL', expected: true });
    expect(await result).to.deep.include({ stdout: ['ignored'], events: ['done'] });
  });

  it('stop() reaches a child that is paused or stopped, with the signal of choice', async () => {
    const child = await ready(shell('trap "seq 100000; exit 5" INT; echo ready; kill -STOP $$; read x'));
    await until(() => stateOf(child.pid) === 'T');
    child.pause();
    expect((await child.stop({ killSignal: 'INT', timeout: '1h' })).code).to.equal(5);
  });

  it('stop() keeps its timeout when the loop of a detached child closes', async () => {
    const loop = new ev.Loop();
    const child = shell('trap "" TERM; echo ready; exec sleep 100', { loop, detached: true });
    child.once('stdout', () => child.stop({ timeout: '10ms' }) && loop.close());
    loop.run();
    expect((await child.exited).signal).to.equal('SIGKILL');
  });

  it('is stopped by its abort signal, and by disposal', async () => {
    const controller = new AbortController();
    const [aborted, disposed] = [ev.spawn('cat', [], { signal: controller.signal }), ev.spawn('cat')];
    controller.abort();
    await disposed[Symbol.asyncDispose]();
    for (const child of [aborted, disposed])
      expect(await child.exited).to.include({ signal: 'SIGTERM', expected: true });
  });
});
