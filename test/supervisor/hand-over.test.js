// Each program here runs three times: as itself, as the proof, and as the program that takes over.
import { expect } from 'chai';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Supervisor } from 'evisor';
import { addon } from '../../out/loop/addon.js';
import { printed, reported } from '../support/program.js';
import { useScratch } from '../support/scratch.js';

const never = { id: 'a', command: 'exec sleep 60' };

describe('a hand-over', () => {
  const scratch = useScratch();

  it('keeps processes, counts, delays, stopped children and sockets, and starts tasks again', async () => {
    const { before, after, restarted, releases, log, answer } = await reported(async (evisor) => {
      const inherited = evisor.inheritance();
      const log = inherited?.data.log ?? [];
      const task = (id) => ({
        id,
        run: (ctx) => (log.push(`start ${id}`), ctx.stopped.then(() => log.push(`stop ${id}`))),
      });
      const app = new evisor.Supervisor({
        children: [
          task('first'),
          { id: 'kept', command: 'exec sleep 60', listen: '127.0.0.1:0', delay: 0, pty: true },
          { id: 'group', children: [{ id: 'stopped', command: 'exec sleep 60' }, task('second')] },
          { id: 'waiting', command: 'exec sleep 60', delay: 50 },
          { id: 'job', command: 'true', schedule: { cron: '0 0 1 1 *' } },
        ],
      });
      app.on('event', () => {});
      const next = (type) => new Promise((resolve) => app.once(type, resolve));
      const summary = () =>
        ['kept', 'group/stopped', 'waiting', 'job', 'first', 'group/second'].map((path) => {
          const { state, pid, restarts, lastExit, listen, nextRun } = app.child(path).status();
          return { state, pid, restarts, listen, nextRun, signal: pid || state !== 'running' ? lastExit?.signal : 0 };
        });
      await app.start();
      if (!inherited) {
        await app.stopChild('group/stopped');
        process.kill(app.child('kept').status().pid, 'SIGKILL');
        await next('ready');
        process.kill(app.child('waiting').status().pid, 'SIGKILL');
        await next('exit');
        const before = summary();
        await app.handOver({ data: () => ({ log, before, pid: process.pid }) });
      }
      const after = summary();
      const [host, port] = after[0].listen[0].split(':');
      const socket = process.getBuiltinModule('node:net').connect(port, host);
      const answer = await new Promise((resolve) => socket.on('connect', () => resolve('held')).on('error', resolve));
      socket.destroy();
      const { restarted, data } = inherited;
      console.log(JSON.stringify({ before: data.before, after, restarted, releases: app.releases(), log, answer }));
      await app.stop();
      if (data.pid !== process.pid) process.exitCode = 1;
    });
    expect(before.map(({ state }) => state).slice(0, 3)).to.eql(['running', 'stopped', 'waiting']);
    expect(before[0].restarts).to.equal(1);
    expect(after).to.eql(before);
    expect(answer).to.equal('held');
    expect(restarted).to.have.members(['first', 'group/second']);
    expect(log.join()).to.equal('start first,start second,stop second,stop first,start first,start second');
    expect(releases.map(({ cause, status }) => `${cause} ${status}`)).to.eql(['start old', 'handOver permanent']);
  });

  it('loses no half-read line, exit status or readiness message of the time in between', async () => {
    const folder = scratch.folder();
    const lines = await printed(
      async (evisor) => {
        const fs = process.getBuiltinModule('node:fs');
        const inherited = evisor.inheritance();
        const wait = 'until [ -e go ]; do sleep 0.01; done';
        const app = new evisor.Supervisor({
          children: [
            {
              id: 'half',
              command: `printf 'one\\nca\\303'; ${wait}; printf '\\251\\n'; exec sleep 60`,
              log: 'half.log',
            },
            { id: 'ends', command: `[ -e go ] && exec sleep 60; echo first; ${wait}; echo last; exit 3`, delay: 0 },
            { id: 'slow', command: `${wait}; echo >&3; : >said; exec sleep 60`, ready: { fd: 3 }, autostart: false },
          ],
        });
        const seen = new Set();
        const events = app.on('event', ({ type, path, line, code }) =>
          seen.add(`${type} ${path} ${line ?? code ?? ''}`.trim()),
        );
        const until = async (condition) => {
          while (!condition()) await evisor.once(null, 0, '2ms');
        };
        if (inherited && !inherited.isProof) {
          // An orphan reaper that runs while nothing else does must leave the children alone.
          evisor.reapOrphans();
          fs.writeFileSync('go', '');
          await until(
            () => fs.existsSync('said') && /\) Z/.test(fs.readFileSync(`/proc/${inherited.data}/stat`, 'utf8')),
          );
        }
        await events.start();
        if (!inherited) {
          app.startChild('slow');
          await until(() => seen.has('output half one') && seen.has('output ends first'));
          await app.handOver({ data: () => app.child('ends').status().pid });
        }
        const wanted = ['output half caé', 'output ends last', 'exit ends 3', 'ready ends', 'ready slow'];
        await until(() => wanted.every((event) => seen.has(event)));
        console.log(app.status().ok);
        await app.stop();
      },
      { cwd: folder },
    );
    expect(lines).to.eql(['true']);
    expect(readFileSync(join(folder, 'half.log'), 'utf8')).to.equal('one\ncaé\n');
  });

  it('goes on with a stop that is under way, and does not ask twice', async () => {
    const body = async ({ Supervisor, inheritance }) => {
      const isFirst = !inheritance();
      const command = "exec 2>&-; trap 'echo asked' TERM; echo up; until [ -e go ]; do sleep 0.01; done; exit 4";
      const app = new Supervisor({
        children: [{ id: 'a', command, ready: { line: 'up' }, shutdown: { timeout: 60 } }],
      });
      app.on('output', ({ line }) => console.log(line)).on('exit', ({ code, next }) => console.log(code, next));
      await app.start();
      if (isFirst) {
        app.stopChild('a');
        await new Promise((resolve) => app.once('output', resolve));
        await app.handOver();
      }
      console.log(app.child('a').status().state);
      process.getBuiltinModule('node:fs').writeFileSync('go', '');
      await app.stopChild('a');
      await app.stop();
    };
    expect(await printed(body, { cwd: scratch.folder() })).to.eql(['up', 'asked', 'stopping', '4 none']);
  });

  it('runs a job whose time came in between, and reaps a process that did not carry over', async () => {
    const lines = await printed(async ({ Supervisor, inheritance, once, spawn }) => {
      const inherited = inheritance();
      const app = new Supervisor({ children: [{ id: 'job', command: 'true', schedule: { cron: '* * * * * *' } }] });
      let isDue = false;
      // It is skipped if its last run was under way at the hand-over.
      app.on('event', ({ type }) => (isDue ||= type === 'start' || type === 'skipped'));
      const { at, pid } = inherited?.data ?? {};
      if (at && !inherited.isProof) await once(null, 0, Math.max(0, at - Date.now() / 1000) + 0.01);
      await app.start();
      if (!inherited) {
        const { pid } = spawn('sleep', ['60']);
        await app.handOver({ data: () => ({ at: app.child('job').status().nextRun, pid }) });
      }
      console.log(isDue ? 'ran' : 'missed');
      while (process.getBuiltinModule('node:fs').existsSync(`/proc/${pid}`)) await once(null, 0, '2ms');
      await app.stop();
    });
    expect(lines).to.eql(['ran']);
  });

  it('holds a stop signal that comes while the new Node starts', async function () {
    const escort = new Int32Array(2);
    const mayTrace = addon.startEscort(escort) === 0;
    if (mayTrace) addon.endEscort(...escort);
    // Under a heart it needs no tracing.
    for (const underHeart of mayTrace ? [false, true] : [true]) {
      const body = async ({ Supervisor, inheritance, once, withHeart }, underHeart) => {
        const { pid } = underHeart ? withHeart() : process;
        const inherited = inheritance();
        if (inherited && !inherited.isProof) {
          process.kill(pid, 'SIGTERM');
          await once(null, 0, '50ms');
        }
        const command = `trap 'echo stopped; exit' TERM; (echo up; exec sleep 60) & wait`;
        const app = new Supervisor({ children: [{ id: 'a', command, ready: { line: 'up' } }] });
        app.on('output', ({ line }) => console.log(line));
        if (!inherited) app.on('ready', () => setImmediate(() => app.handOver()));
        await app.run();
      };
      expect(await printed(body, { input: underHeart })).to.eql(['up', 'stopped']);
    }
  });

  it('carries over a stop signal that came through the heart just before the exec', async () => {
    const lines = await printed(async ({ inheritance, signal, Supervisor, timer, withHeart }) => {
      const fs = process.getBuiltinModule('node:fs');
      const heart = withHeart();
      const inherited = inheritance();
      const app = new Supervisor({ children: [{ id: 'a', command: 'exec sleep 60' }] });
      const stop = (why) => (console.log(why), void app.stop());
      signal('SIGTERM', () => stop(`heard by the ${inherited ? 'new' : 'old'} program`), { keepalive: false });
      await app.start();
      if (inherited) return void timer(10, 0, () => stop('lost'), { keepalive: false });
      // The last turns of the loop before the exec begin with this call.
      const { setImmediate } = globalThis;
      const hasPassedItOn = () =>
        /State:\sS[^]*ShdPnd:\s0+\n/.test(fs.readFileSync(`/proc/${heart.pid}/status`, 'utf8'));
      globalThis.setImmediate = (callback) => {
        globalThis.setImmediate = setImmediate;
        process.kill(heart.pid, 'SIGTERM');
        while (!hasPassedItOn());
        return setImmediate(callback);
      };
      await app.handOver();
    });
    expect(lines).to.eql(['heard by the new program']);
  });

  it('is not held up by a process that the new program starts before it takes over', async () => {
    const lines = await printed(async ({ Supervisor }) => {
      const fs = process.getBuiltinModule('node:fs');
      // Node leaves an inherited descriptor open to children if its number is high, and the one before it is free.
      const isHeir = process.env.EVISOR_HAND_OVER !== undefined;
      const { spawn } = process.getBuiltinModule('node:child_process');
      const helper = isHeir && spawn('sleep', ['60'], { stdio: 'ignore' });
      const app = new Supervisor({ children: [{ id: 'a', command: 'exec sleep 60' }] });
      await app.start();
      if (!isHeir) {
        for (let count = 0; count < 60; count++) fs.openSync('/dev/null');
        await app.handOver();
      }
      console.log('taken over');
      helper.kill();
      await app.stop();
    });
    expect(lines).to.eql(['taken over']);
  });

  it('changes nothing if the new program cannot take over, and says why', async () => {
    const app = scratch.keep(new Supervisor({ children: [never, { id: 't', run: (ctx) => ctx.stopped }] }));
    const why = (options) => app.handOver({ execArgv: [], ...options }).catch((error) => error);
    const program = (code) => ({
      args: ['--input-type=module', '--eval', `import * as evisor from '${import.meta.resolve('evisor')}'; ${code}`],
    });
    expect((await why()).message).to.contain('is not running');
    await app.start();
    const { pid } = app.child('a').status();
    app.on('start', ({ path }) => expect.fail(`${path} was started again`));

    expect(await why({ execPath: '/no/such/node' })).to.include({ code: 'ERR_HAND_OVER' });
    expect((await why({ args: ['--eval', 'throw new Error("a typo")'] })).message).to.match(/code 1[^]*a typo/);
    expect((await why({ execPath: '/bin/true' })).message).to.contain('exited with code 0 before it had read');
    expect((await why({ execPath: '/bin/sleep', args: ['60'], timeout: 0.05 })).message).to.contain('took over 0.05s');
    expect((await why(program('new evisor.Supervisor({ id: "other" }).start()'))).message).to.contain('"other"');
    const refusal = await why({
      ...program('const it = evisor.inheritance(); it.refuse("no", it.data)'),
      data: () => 7,
    });
    expect(refusal).to.include({ message: 'the new runtime cannot take over: no', detail: 7 });
    expect(await why({ restart: 1 })).to.be.an.instanceOf(TypeError);
    expect(app.child('a').status()).to.include({ state: 'running', pid });
    expect(app.releases()).to.have.length(1);
  });

  it('gives no descriptor to a child_process that starts before evisor is even loaded, and leaks none', async () => {
    const early = join(scratch.folder(), 'early.cjs');
    writeFileSync(early, `globalThis.seen = String(require('child_process').execSync('exec ls /proc/self/fd'));`);
    const body = async ({ Supervisor, inheritance }) => {
      const fs = process.getBuiltinModule('node:fs');
      const isHeir = inheritance() !== undefined;
      // These do not carry over, and so leave a gap below those that do.
      if (!isHeir) for (let count = 0; count < 20; count++) fs.openSync('/dev/null');
      const app = new Supervisor({ children: [{ id: 'a', command: 'exec sleep 60', listen: '127.0.0.1:0' }] });
      await app.start();
      console.log(globalThis.seen.trim().split('\n').join());
      if (!isHeir) await app.handOver();
      const open = fs.readdirSync('/proc/self/fd').map((fd) => `/proc/self/fd/${fd}`);
      console.log(open.filter((path) => fs.existsSync(path) && fs.readlinkSync(path).includes('memfd:evisor')).length);
      await app.stop();
    };
    const [atFirst, afterwards, copies] = await printed(body, { flags: ['--require', early] });
    expect(afterwards).to.equal(atFirst);
    expect(copies).to.equal('0');
  });

  it('starts its tasks again if the program has gone between the proof and the exec', async () => {
    const link = join(scratch.folder(), 'node');
    const body = async ({ Supervisor }, link) => {
      const fs = process.getBuiltinModule('node:fs');
      const app = new Supervisor({ children: [{ id: 't', run: (ctx) => ctx.stopped }] });
      await app.start();
      fs.symlinkSync(process.execPath, link);
      const again = new Promise((resolve) => app.once('ready', resolve));
      console.log(await app.handOver({ execPath: link, before: () => fs.rmSync(link) }).catch(({ code }) => code));
      console.log((await again).path);
      await app.stop();
    };
    expect(await printed(body, { input: link })).to.eql(['ENOENT', 't']);
  });
});

describe('releases()', () => {
  const scratch = useScratch();
  const statuses = (app) => app.releases().map(({ number, status }) => `${number} ${status}`);

  it('has one for the start and for each upgrade that succeeds, and keeps a trial current until commit()', async () => {
    const app = scratch.keep(new Supervisor({ children: [never] }).on('event', () => {}));
    expect(app.releases()).to.eql([]);
    await app.start();
    await app.upgrade({ children: [{ ...never, id: 'b' }] }, { trial: true });
    await app.upgrade({ children: [{ id: 'c', command: ['/no/such/program'] }] }).catch(() => {});
    await app.upgrade({ children: [] }, { dryRun: true });
    expect(statuses(app)).to.eql(['1 permanent', '2 current']);
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
    const last = { added: ['b'], removed: ['a'], replaced: [], node: process.versions.node, evisor: version };
    expect(app.releases()[1]).to.deep.include(last);
    const onTrial = app.releases();
    app.commit();
    expect(statuses(app)).to.eql(['1 old', '2 permanent']);

    const revived = scratch.keep(new Supervisor({ children: [never] }));
    await revived.start({ releases: onTrial });
    await revived.upgrade({ children: [never] }, { trial: true });
    expect(statuses(revived)).to.eql(['1 permanent', '2 old', '3 current']);
  });
});
