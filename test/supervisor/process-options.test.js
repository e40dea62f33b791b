import { expect } from 'chai';
import { ChildStartError, FileError, Supervisor } from 'evisor';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { history, linesOf, next, rejection, sandbox, seen } from './support/helpers.js';

describe("A process's variables, starts and ends", () => {
  const { create, start, folder } = sandbox();
  const alone = (child) => ({ children: [{ id: 'a', ...child }] });
  const node = (source) => [process.execPath, '-e', source];
  const warnings = (app) => app.events.filter(({ type }) => type === 'warning').map(({ message }) => message);

  it('reads envFile at each start, between env and defaultEnv, and warns once', async () => {
    const cwd = folder();
    writeFileSync(join(cwd, 'one'), 'A=one\nB=one\nC=one\nHOME=one\nE=cut#off');
    writeFileSync(join(cwd, 'two'), 'B=two\nF=${A}-${B}-${C}-${D}');
    const app = await start(
      alone({
        command: 'echo $A $B $C $D $F $HOME; exec sleep 100',
        ready: { line: '.' },
        cwd,
        env: { C: 'own' },
        defaultEnv: { A: 'default', D: 'default' },
        envFile: ['one', { path: 'none', optional: true }, { path: 'two', expand: true }],
      }),
    );
    writeFileSync(join(cwd, 'two'), 'B=new\nF=f');
    await app.restartChild('a');
    expect(linesOf(app, 'a')).to.eql(['one two own default one-two-own-default one', 'one new own default f one']);
    expect(warnings(app)).to.have.length(1);
    expect(warnings(app)[0]).to.match(/^one:5: the value of E is cut at #/);
  });

  it('fails a start whose envFile is missing or wrong, and does not wait for a pipe', async () => {
    const cwd = folder();
    const startWith = (envFile) => create(alone({ command: 'sleep 100', cwd, envFile })).start();
    await rejection(startWith('none'), ChildStartError, /none: cannot be read: no such file/);
    writeFileSync(join(cwd, 'bad'), 'A=1\nB="hunter2');
    const { cause, message } = await rejection(startWith('bad'), ChildStartError, /bad:2: the value of B opens/);
    expect(cause).to.be.instanceOf(FileError).and.include({ file: 'bad', line: 2 });
    expect(message).to.not.include('hunter2');
    execFileSync('mkfifo', [join(cwd, 'pipe')]);
    await startWith('pipe');
  });

  it('counts instanceEnv by instance', async () => {
    const child = { command: 'echo $N $PORT', ready: 'exit', instanceEnv: { N: 0, PORT: 3000 } };
    const app = await start({
      children: [
        { id: 'one', ...child },
        { id: 'many', instances: 2, ...child },
      ],
    });
    expect(['one', 'many/1', 'many/2'].flatMap((path) => linesOf(app, path))).to.eql(['0 3000', '0 3000', '1 3001']);
  });

  it('is ready after readyAfter, and has failed to start if it ends before', async () => {
    const app = await start(alone({ command: 'sleep 100', readyAfter: '50ms' }));
    expect((await seen(app, 'ready', 'a')).uptime).to.be.at.least(0.045);
    expect(warnings(app)).to.eql([]);
    await rejection(create(alone({ command: 'true', readyAfter: 50 })).start(), ChildStartError, /code 0/);
  });

  it('takes whichever comes first of ready and readyAfter', async () => {
    const prompt = await start(alone({ command: 'echo up; exec sleep 100', ready: { line: 'up' }, readyAfter: 50 }));
    expect(warnings(prompt)).to.eql([]);
    const silent = await start(alone({ command: 'sleep 100', ready: 'ipc', readyAfter: '10ms' }));
    expect(warnings(silent)).to.eql(["waited 10ms for process.send('ready'), and now counts as ready without it"]);
  });

  it('ends normally with exitCodes alone, unless it was asked to stop', async () => {
    const exit = (code) => ({ id: String(code), command: `exit ${code}`, exitCodes: [2, 3], restart: 'temporary' });
    const polite = { id: 'polite', command: "trap 'exit 0' TERM; (echo up; exec sleep 100) & wait", exitCodes: 2 };
    const app = await start({ children: [exit(0), exit(3), exit(4), { ...polite, ready: { line: 'up' } }] });
    await app.stopChild('polite');
    const exits = await Promise.all(['0', '3', '4', 'polite'].map((path) => seen(app, 'exit', path)));
    expect(exits.map(({ failed }) => failed)).to.eql([true, false, true, false]);
  });

  it('has process.send with ipc, where "ready" is only a message', async () => {
    const source = `process.send('ready', () => console.log('sent')); setInterval(() => {}, 1e5)`;
    const app = create(alone({ command: node(source), ipc: true, ready: { line: 'never' } }));
    app.start().catch(() => {});
    await seen(app, 'output', 'a', { line: 'sent' });
    expect(app.child('a').state).to.equal('starting');
  });

  it('is asked to stop by shutdown.message, or by the signal if it has closed the channel', async () => {
    const listens = `process.on('message', (m) => { console.log(m.say); process.exit(); }); console.log('up')`;
    const deaf = `process.on('disconnect', () => setImmediate(() => setImmediate(console.log, 'up'))).disconnect();
      setInterval(() => {}, 1e5)`;
    const child = (id, source) => ({
      id,
      command: node(source),
      ready: { line: 'up' },
      shutdown: { message: { say: 'bye' } },
    });
    const app = await start({ children: [child('listens', listens), child('deaf', deaf)] });
    await app.stop();
    expect(linesOf(app, 'listens')).to.eql(['up', 'bye']);
    expect(await seen(app, 'exit', 'listens')).to.include({ code: 0, expected: true, failed: false });
    expect(await seen(app, 'exit', 'deaf')).to.include({ signal: 'SIGTERM', failed: false });
  });

  it('is replaced at the times of restartAt, which counts toward no limit', async () => {
    const app = await start({
      intensity: { max: 0 },
      ...alone({ command: 'sleep 100', restartAt: { cron: '* * * * * *' } }),
    });
    const { pid } = app.child('a');
    expect((await next(app, 'ready', 'a')).pid).to.not.equal(pid);
    expect(history(app, 'restartDue', 'restart', 'giveUp')).to.eql(['restartDue a']);
  });

  it('refuses what cannot work, and says where', () => {
    for (const [options, pattern, ...location] of [
      [{ envFile: ['a', 3] }, /envFile of child "a" must be a string/, 'envFile', 1],
      [{ envFile: { path: 'a', expnad: true } }, /Did you mean "expand"/, 'envFile', 'expnad'],
      [{ defaultEnv: ['A=1'] }, /defaultEnv of child "a" must be an object/, 'defaultEnv'],
      [{ instanceEnv: { A: 'x' } }, /instanceEnv.A of child "a" must be an integer/, 'instanceEnv', 'A'],
      [{ exitCodes: [256] }, /from 0 to 255/, 'exitCodes', 0],
      [{ readyAfter: '2m' }, /less than its startTimeout/, 'readyAfter'],
      [{ readyAfter: 1, ready: { port: 1 } }, /a probe/, 'readyAfter'],
      [{ restartAt: { cron: 'daily' } }, /must be a cron pattern/, 'restartAt', 'cron'],
      [{ restartAt: { cron: '* * * * *' }, ready: 'exit' }, /not for a job or a step/, 'restartAt'],
      [{ ipc: false, ready: 'ipc' }, /cannot be false/, 'ipc'],
      [{ shutdown: { message: 1n } }, /bytes of JSON/, 'shutdown', 'message'],
    ]) {
      expect(() => new Supervisor(alone({ command: 'a', ...options })))
        .to.throw(pattern)
        .with.deep.property('location', ['children', 0, ...location]);
    }
  });
});
