import * as fs from 'node:fs';
import { expect } from 'chai';
import * as ev from 'evisor';
import { printed, reported } from '../support/program.js';
import { errorOf, nextCall, useScratch } from '../support/scratch.js';
import { descriptors } from '../support/system.js';
import { until } from '../support/wait.js';

describe('set() on a child watcher whose child has ended', () => {
  const exitWith = (code) => ev.spawn('sh', ['-c', `exit ${code}`]).pid;

  it('watches the new child, from the callback', async () => {
    const codes = [];
    const watcher = await new Promise((resolve) =>
      ev.child(exitWith(1), (own) => {
        if (codes.push(own.exit.code) === 1) own.set(exitWith(2));
        else if (codes.length === 2) own.pid = exitWith(3);
        else resolve(own);
      }),
    );
    expect(codes).to.deep.equal([1, 2, 3]);
    await ev.once(null, 0, 0);
    expect(watcher.set(process.ppid).active, 'later on, it is a stopped watcher like any other').to.equal(false);
  });

  it('watches the new child, from the body of for await', async () => {
    const codes = [];
    const watcher = ev.child(exitWith(1), null);
    for await (const revents of watcher) {
      await ev.once(null, 0, 0);
      if (codes.push(revents === ev.CHILD && watcher.exit.code) < 3) watcher.set(exitWith(codes.length + 1));
    }
    expect(codes).to.deep.equal([1, 2, 3]);
  });

  it('changes nothing if it fails, and starts nothing after stop()', async () => {
    const pid = exitWith(0);
    const seen = await new Promise((resolve) =>
      ev.child(pid, (own) =>
        resolve([errorOf(() => own.set(process.ppid)).code, own.pid, own.stop().set(process.ppid).active]),
      ),
    );
    expect(seen).to.deep.equal(['ECHILD', pid, false]);
  });
});

describe('signals', () => {
  const scratch = useScratch();

  for (const listener of ['alone', 'beside process.on()']) {
    it(`are not hidden by a flood of another, ${listener}`, async () => {
      const body = async (ev, listener) => {
        if (listener !== 'alone') for (const name of ['SIGUSR2', 'SIGTERM']) process.on(name, () => {});
        const heard = [];
        const watchers = ['USR2', 'TERM', 'HUP'].map((name) => ev.signal(name, () => heard.push(name)));
        for (let round = 0; round < 2; round++) {
          for (let count = 0; count < 10000; count++) process.kill(process.pid, 'SIGUSR2');
          process.kill(process.pid, 'SIGTERM');
          await ev.once(null, 0, '1ms');
          await ev.once(null, 0, '1ms');
          console.log(heard.splice(0).sort().join());
        }
        for (const watcher of watchers) watcher.stop();
      };
      expect(await printed(body, { input: listener })).to.deep.equal(['TERM,USR2', 'TERM,USR2']);
    });
  }

  it('of real time have the names that the shell gives them', async () => {
    for (const name of ['RTMIN', 'RTMIN+3', 'RTMAX-1']) {
      const watcher = scratch.keep(ev.signal(name, null));
      await Promise.all([nextCall(watcher), ev.spawn('bash', ['-c', `kill -${name} ${process.pid}`]).exited]);
    }
    expect(['sigrtmax', 'SIG40'].map((name) => new ev.SignalWatcher(name, null).signum)).to.deep.equal([64, 40]);
    for (const name of ['RTMIN+31', 'RTMIN-1', 'RTMAX-40', 'SIG65']) {
      expect(() => ev.signal(name, null)).to.throw(RangeError, 'must name a signal');
    }
  });
});

describe('an io watcher with no events', () => {
  const scratch = useScratch();

  it('is active and silent until it is given some', async () => {
    const [near, far] = scratch.fds(ev.socketPair());
    ev.write(far, 'x');
    const watcher = scratch.keep(ev.io(near, 0, null));
    for (const events of [ev.READ, ev.WRITE]) {
      expect(await Promise.race([nextCall(watcher), ev.once(null, 0, '2ms')])).to.equal(ev.TIMER);
      expect(watcher).to.include({ active: true, events: 0 });
      watcher.events = events;
      expect(await nextCall(watcher)).to.equal(events);
      watcher.events = 0;
    }
    expect(errorOf(() => ev.io(99999, 0, null)).code).to.equal('EBADF');
  });
});

describe('a stat watcher', () => {
  const scratch = useScratch();

  it('takes a Buffer, which need not be UTF-8', async () => {
    const folder = Buffer.concat([Buffer.from(`${scratch.folder()}/é`), Buffer.of(0xff)]);
    const path = Buffer.concat([folder, Buffer.of(0x2f, 0xfe)]);
    const watcher = scratch.keep(ev.stat(path, '1h', null));
    fs.mkdirSync(folder);
    await ev.once(null, 0, '1ms');
    fs.writeFileSync(path, 'abc');
    await nextCall(watcher);
    expect(watcher.attr.size).to.equal(3);
    expect(() => ev.stat(Buffer.of(0x61, 0), 0, null)).to.throw(TypeError, 'without NUL');
  });

  it('loses no change to a new priority', async () => {
    const watcher = scratch.keep(ev.stat(`${scratch.folder()}/file`, '1h', null));
    fs.writeFileSync(watcher.path, '');
    watcher.priority = 1;
    expect(await nextCall(watcher)).to.equal(ev.STAT);
  });

  it('shows the interval that it uses', () => {
    const watcher = new ev.StatWatcher('file', '1us', null);
    expect([watcher.interval, watcher.set('file', 0).interval, watcher.set('file', 2).interval]).to.deep.equal([
      0.01, 5, 2,
    ]);
  });

  it('leaves its descriptor to another thread to close, and takes it back if it is still there', async () => {
    const path = `${scratch.folder()}/file`;
    const inotifies = () => descriptors().filter((fd) => fd.includes('inotify')).length;
    for (let round = 0; round < 300; round++) ev.stat(path, '1h', null).stop();
    const watcher = ev.stat(path, '1h', null);
    fs.writeFileSync(path, '');
    await nextCall(watcher);
    watcher.stop();
    await until(() => inotifies() === 0);
  });

  it('does no work for the other files of its folder', async () => {
    const body = async (ev, folder) => {
      const fs = process.getBuiltinModule('node:fs');
      const watchers = Array.from({ length: 1000 }, (_, name) => ev.stat(`${folder}/${name}`, '1h', null));
      const looked = (globalThis.looked = new Set());
      for (const name of ['other', '7']) fs.writeFileSync(`${folder}/${name}`, '');
      await new Promise((resolve) => (watchers[7].callback = resolve));
      for (const watcher of watchers) watcher.stop();
      console.log(JSON.stringify([...looked].filter((path) => path.startsWith(`${folder}/`))));
    };
    const folder = scratch.folder();
    const spy = `${scratch.folder()}/spy.cjs`;
    fs.writeFileSync(
      spy,
      `const fs = require('fs'), { lstatSync } = fs;
      fs.lstatSync = (path, options) => (globalThis.looked?.add(String(path)), lstatSync(path, options));`,
    );
    expect(await reported(body, { input: folder, flags: ['--require', spy] })).to.deep.equal([`${folder}/7`]);
  });

  it('is prompt below folders that it may not read, and sees permissions go and come back', async () => {
    const body = async (ev, top) => {
      const fs = process.getBuiltinModule('node:fs');
      if (process.getuid() === 0) {
        fs.chownSync(top, 65534, 65534);
        process.setuid(65534);
      }
      const file = `${top}/a/b/c/file`;
      fs.mkdirSync(`${top}/a/b/c`, { recursive: true });
      // To their owner, these are what 0711 is to others.
      for (const folder of ['a', 'a/b']) fs.chmodSync(`${top}/${folder}`, 0o311);
      const watcher = ev.stat(file, '1h', null);
      const sizes = [];
      for (const change of [
        () => fs.writeFileSync(file, '1', { mode: 0o200 }),
        () => fs.appendFileSync(file, '2'),
        () => fs.chmodSync(`${top}/a/b/c`, 0),
        () => fs.chmodSync(`${top}/a`, 0) ?? fs.chmodSync(`${top}/a`, 0o311) ?? fs.chmodSync(`${top}/a/b/c`, 0o700),
        () => fs.chmodSync(`${top}/a`, 0),
        () => fs.chmodSync(`${top}/a`, 0o700) ?? fs.chmodSync(`${top}/a/b`, 0o700),
        () => fs.chmodSync(top, 0o600),
        () => fs.chmodSync(top, 0o700),
      ]) {
        change();
        await new Promise((resolve) => (watcher.callback = resolve));
        sizes.push(watcher.attr?.size ?? null);
      }
      watcher.stop();
      console.log(JSON.stringify(sizes));
    };
    expect(await reported(body, { input: scratch.folder() })).to.deep.equal([1, 2, null, 2, null, 2, null, 2]);
  });
});
