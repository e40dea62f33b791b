import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'chai';
import * as ev from 'evisor';
import { reported } from '../support/program.js';
import { block, errorOf, nextCall, useScratch } from '../support/scratch.js';
import { stateOf } from '../support/system.js';

const exitWith = (code) => ['sh', ['-c', `exit ${code}`]];

function untilZombie(pid) {
  while (stateOf(pid) !== 'Z') block(1);
}

describe('a child watcher', () => {
  const scratch = useScratch();

  it('reaps, reports the exit to every watcher of the pid, and stops', async () => {
    const { pid, exited } = ev.spawn(...exitWith(3));
    untilZombie(pid);
    const watchers = [ev.child(pid, null), ev.child(pid, null)];
    expect(watchers[0]).to.include({ pid, rpid: 0, exit: null, active: true });
    expect(await Promise.all(watchers.map(nextCall))).to.deep.equal([ev.CHILD, ev.CHILD]);
    for (const watcher of watchers) {
      expect(watcher).to.deep.include({ rpid: pid, rstatus: 3 << 8, exit: { code: 3, signal: null }, active: false });
    }
    expect([stateOf(pid), (await exited).code]).to.deep.equal([undefined, 3]);
    expect(errorOf(() => watchers[0].start()).code).to.equal('ECHILD');
  });

  it('throws ECHILD for a process that is not our child', () => {
    expect(errorOf(() => ev.child(process.ppid, null))).to.include({ code: 'ECHILD', errno: -10, syscall: 'waitid' });
  });

  it('with pid 0, is called once for each child, also when they end together', async () => {
    for (const read of ['callback', 'for await']) {
      const ours = [1, 2, 3].map((code) => ev.spawn(...exitWith(code)));
      const nodes = [4, 5].map((code) => spawn(...exitWith(code), { stdio: 'ignore' }));
      const ended = Promise.all([...ours.map((p) => p.exited), ...nodes.map((p) => once(p, 'exit'))]);
      [...ours, ...nodes].forEach(({ pid }) => untilZombie(pid));
      const codes = [];
      const watcher = ev.child(0, read === 'callback' ? () => codes.push(watcher.exit.code) : null);
      if (read === 'for await') {
        for await (const revents of watcher) {
          await ev.once(null, 0, 0);
          if (codes.push(revents === ev.CHILD && watcher.exit.code) === 5) break;
        }
      }
      await ended;
      await ev.once(null, 0, '1ms');
      expect([codes.sort(), watcher.active]).to.deep.equal([[1, 2, 3, 4, 5], read === 'callback']);
      watcher.stop();
    }
  });

  it('with trace, also reports stops and continues', async () => {
    const sleeper = scratch.keep(ev.spawn('sleep', ['100']));
    const watcher = ev.child(sleeper.pid, null, { trace: true });
    const seen = [];
    for (const signal of ['STOP', 'CONT', 'KILL']) {
      sleeper.kill(signal);
      await nextCall(watcher);
      seen.push([watcher.rstatus, watcher.exit?.signal, watcher.active]);
    }
    expect(seen).to.deep.equal([
      [0x137f, undefined, true],
      [0xffff, undefined, true],
      [9, 'SIGKILL', false],
    ]);
  });

  it('leaves child_process children their exits, and sees them too', async () => {
    const any = [];
    scratch.keep(ev.child(0, (watcher) => any.push(watcher.exit.code)));
    const codes = Array.from({ length: 20 }, (_, code) => code);
    const results = codes.map(async (code) => {
      const child = spawn(...exitWith(code), { stdio: 'ignore' });
      const watcher = code % 2 === 0 && ev.child(child.pid, null);
      const [[own]] = await Promise.all([once(child, 'exit'), watcher && nextCall(watcher)]);
      return watcher && watcher.exit.code !== own ? NaN : own;
    });
    expect(await Promise.all(results)).to.deep.equal(codes);
    await ev.once(null, 0, '1ms');
    expect(any).to.have.members(codes);
  });

  it('sees a child_process child end while run() blocks', async () => {
    const loop = scratch.loop();
    const child = spawn(...exitWith(7), { stdio: 'ignore' });
    const watcher = ev.child(child.pid, null, { loop });
    loop.run();
    expect([watcher.exit.code, await once(child, 'exit')]).to.deep.equal([7, [7, null]]);
  });

  it('sees child_process children from two copies of the package in one thread', async () => {
    const body = async (ev, entry) => {
      const copies = [ev, await import(`${entry}?again`)];
      const exits = copies.map(({ child }, code) => {
        const { pid } = process.getBuiltinModule('node:child_process').spawn('sh', ['-c', `exit ${code}`]);
        return new Promise((resolve) => child(pid, ({ exit }) => resolve(exit.code)));
      });
      console.log(JSON.stringify(await Promise.all(exits)));
    };
    expect(await reported(body, { input: import.meta.resolve('evisor') })).to.deep.equal([0, 1]);
  });

  it('gets ERROR when other code has reaped the child', async () => {
    const result = await reported(async (ev) => {
      const waitpid = (await import('koffi')).default.load('libc.so.6').func('int waitpid(int, void*, int)');
      const { pid, exited } = ev.spawn('true');
      const watcher = ev.child(pid, null);
      waitpid(pid, null, 0);
      for await (const revents of watcher)
        console.log(JSON.stringify([revents === ev.ERROR, watcher.exit, await exited]));
    });
    expect(result).to.deep.equal([true, null, { code: null, signal: null, expected: false }]);
  });
});
