import { once } from 'node:events';
import { close, closeSync, openSync, readFileSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { connect, Socket } from 'node:net';
import { promisify } from 'node:util';
import { expect } from 'chai';
import * as ev from 'evisor';
import { printed } from '../support/program.js';
import { errorOf, nextCall, useScratch } from '../support/scratch.js';
import { descriptors } from '../support/system.js';

const FAILED = ev.ERROR | ev.READ | ev.WRITE;
const O_PATH = 0o10000000;

describe('an io watcher', () => {
  const scratch = useScratch();

  it('is called for as long as the descriptor is ready', async () => {
    const [near, far] = scratch.fds(ev.socketPair());
    const watcher = scratch.keep(ev.io({ fd: near }, ev.READ | ev.WRITE, null));
    expect(await nextCall(watcher)).to.equal(ev.WRITE);
    writeSync(far, 'x');
    expect([await nextCall(watcher), await nextCall(watcher)]).to.deep.equal([3, 3]);
    watcher.events = ev.READ;
    expect(await nextCall(watcher)).to.equal(ev.READ);
    readSync(near, Buffer.alloc(1));
    expect(await Promise.race([nextCall(watcher), ev.once(null, 0, '5ms')])).to.equal(ev.TIMER);
  });

  it('takes a FileHandle, and explains why it takes no net.Socket', async () => {
    const file = scratch.keep(await open(import.meta.filename));
    expect(await ev.once(file, ev.READ, null)).to.equal(ev.READ);
    expect(() => ev.io(new Socket(), ev.READ, null)).to.throw(TypeError, /net.Socket, whose descriptor Node owns/);
  });

  it('throws EBADF for a closed descriptor, and goes on as before if that was a change', async () => {
    expect(errorOf(() => ev.io(9999, ev.READ, null))).to.include({ code: 'EBADF', errno: -9, syscall: 'fcntl' });
    const [, writeEnd] = scratch.fds(ev.pipe());
    const watcher = scratch.keep(ev.io(writeEnd, ev.WRITE, null));
    expect(errorOf(() => (watcher.fd = 9999)).code).to.equal('EBADF');
    expect([watcher.fd, await nextCall(watcher)]).to.deep.equal([writeEnd, ev.WRITE]);
  });

  for (const backend of [undefined, 'epoll', 'poll', 'select']) {
    it(`stops with ERROR if its descriptor is closed before the poll, on ${backend ?? 'the default loop'}`, async () => {
      const loop = backend ? scratch.loop({ backend }) : ev.loop;
      const [near, far] = ev.socketPair();
      const [first, second] = [ev.io(near, ev.READ, null, { loop }), ev.io(far, ev.READ, null, { loop })];
      const sibling = ev.io(far, ev.WRITE, null, { loop });
      const calls = Promise.all([nextCall(first), nextCall(second)]);
      loop.run('nowait');
      // Each of these sends the descriptor to the kernel again.
      first.set(near, ev.READ);
      sibling.stop();
      [near, far].forEach((fd) => ev.closeFd(fd));
      if (backend) loop.run();
      expect([await calls, first.active, second.active]).to.deep.equal([[FAILED, FAILED], false, false]);
    });
  }

  it('gets ERROR for a descriptor that the kernel will not poll', async () => {
    const [path] = scratch.fds([openSync('/', O_PATH)]);
    expect(await ev.once(path, ev.READ, null)).to.equal(FAILED);
    const epolls = descriptors().filter((fd) => fd.includes('eventpoll'));
    const results = await Promise.all(epolls.map((fd) => ev.once(parseInt(fd), ev.READ, '5ms')));
    // Node's own would close a cycle, and so would libev's.
    expect(results.filter((revents) => revents & ev.ERROR)).to.have.length(2);
  });

  for (const backend of ['epoll', 'poll']) {
    it(`survives a descriptor that another thread closes at any moment, with ${backend}`, async () => {
      const loop = scratch.loop({ backend });
      const seen = new Set();
      for (let round = 0; round < 1500; round++) {
        const [readEnd, writeEnd] = ev.pipe();
        const watcher = ev.io(readEnd, ev.READ, (_, revents) => seen.add(revents), { loop });
        const closed = promisify(close)(readEnd);
        for (let polls = 0; polls < 20 && watcher.active; polls++) {
          loop.run('nowait');
          try {
            // With epoll, only a change takes the descriptor to the kernel again.
            watcher.events = ev.READ;
          } catch (error) {
            seen.add(error.code);
          }
        }
        await closed;
        watcher.stop();
        ev.closeFd(writeEnd);
      }
      expect([...seen].filter((revents) => revents !== FAILED && revents !== 'EBADF')).to.deep.equal([]);
    });
  }

  it('gets ERROR when more epoll sets lead to one file than the kernel allows', async () => {
    const [fd] = scratch.fds(ev.pipe());
    const loops = Array.from({ length: 110 }, () => ev.embed(scratch.loop()).inner);
    await ev.once(null, 0, '1ms');
    expect(await Promise.race(loops.map((loop) => nextCall(ev.io(fd, ev.READ, null, { loop }))))).to.equal(FAILED);
  });

  it('survives the rebuild of the epoll set that a closed duplicate causes', async () => {
    const [readEnd, writeEnd] = ev.pipe();
    const [other, otherWriteEnd] = scratch.fds(ev.pipe());
    const [doomed, doomedWriteEnd] = ev.pipe();
    scratch.fds([writeEnd, doomedWriteEnd]);
    const holder = scratch.keep(ev.spawn('sleep', ['100'], { fds: [readEnd] }));
    const forks = scratch.keep(ev.fork(() => expect.fail('no fork has happened'), { onError: (e) => errors.push(e) }));
    const errors = [];
    const [stale, bystander, victim] = [readEnd, other, doomed].map((fd) => scratch.keep(ev.io(fd, ev.READ, null)));
    await ev.once(null, 0, '1ms');
    stale.stop();
    [readEnd, doomed].forEach((fd) => ev.closeFd(fd));
    writeSync(writeEnd, 'x');
    // Only a rebuild looks at this one again.
    expect(await nextCall(victim)).to.equal(FAILED);
    ev.once(null, 0, '5ms', () => writeSync(otherWriteEnd, 'x'));
    expect(await nextCall(bystander)).to.equal(ev.READ);
    expect([(await holder.stop()).signal, errors, forks.active]).to.deep.equal(['SIGTERM', [], true]);
  });

  it('reads a regular file on stdin to its end', async () => {
    const path = `${scratch.folder()}/input`;
    writeFileSync(path, 'x'.repeat(1000));
    const stdin = openSync(path);
    scratch.defer(() => closeSync(stdin));
    const body = ({ io, READ }) => {
      const { readSync } = process.getBuiltinModule('node:fs');
      let total = 0;
      io(0, READ, (watcher) => {
        const size = readSync(0, Buffer.alloc(100));
        total += size;
        if (size === 0) console.log(watcher.stop() && total);
      });
    };
    expect(await printed(body, { stdio: [stdin, 'pipe', 'pipe'] })).to.deep.equal(['1000']);
  });
});

describe('the descriptor helpers', () => {
  const scratch = useScratch();
  const flagsOf = (fd) => parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))[1], 8);

  it('listen and accept, and make only non-blocking, close-on-exec descriptors', async () => {
    const [server] = scratch.fds([ev.listen('localhost:0')]);
    expect(ev.accept(server)).to.equal(null);
    const client = connect(ev.localPort(server), '127.0.0.1');
    await ev.once(server, ev.READ, null);
    const fds = scratch.fds([ev.accept(server), ...ev.pipe(), ...ev.socketPair()]);
    writeSync(fds[0], 'hello');
    expect(String(await once(client, 'data'))).to.equal('hello');
    client.destroy();
    for (const fd of [server, ...fds]) expect(flagsOf(fd) & 0o2004000).to.equal(0o2004000);
    const taken = errorOf(() => ev.listen(`127.0.0.1:${ev.localPort(server)}`));
    expect(taken).to.include({ code: 'EADDRINUSE', syscall: 'listen' });
  });

  it('replace a dead socket file, but not a live one or any other file', () => {
    const folder = scratch.folder();
    ev.closeFd(ev.listen(`${folder}/app.sock`));
    scratch.fds([ev.listen(`${folder}/app.sock`)]);
    writeFileSync(`${folder}/notes`, 'precious');
    for (const name of ['app.sock', 'notes'])
      expect(errorOf(() => ev.listen(`${folder}/${name}`)).code).to.equal('EADDRINUSE');
    expect(readFileSync(`${folder}/notes`, 'utf8')).to.equal('precious');
  });

  it('refuse what is no address', () => {
    for (const address of [
      'example',
      '127.0.0.1',
      '127.0.0.1:70000',
      'http://127.0.0.1:80',
      `/${'x'.repeat(200)}`,
      -1,
    ]) {
      expect(() => ev.listen(address), address).to.throw(RangeError, /^address must be/);
    }
  });
});
