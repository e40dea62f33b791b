import { execFileSync } from 'node:child_process';
import { openSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import * as ev from 'evisor';
import { needs } from '../support/needs.js';
import { printed } from '../support/program.js';
import { errorOf, freePort, useScratch } from '../support/scratch.js';

// A container often has no IPv6, not even on its loopback interface.
const hasIpv6 = Object.values(networkInterfaces()).some((list) => list.some(({ address }) => address === '::1'));
const hosts = hasIpv6 ? ['127.0.0.1', '[::1]'] : ['127.0.0.1'];
const readable = (fd) => ev.once(fd, ev.READ, null);

async function nextText(fd) {
  await readable(fd);
  const buffer = Buffer.alloc(100);
  return buffer.toString('utf8', 0, ev.read(fd, buffer));
}

describe('read() and write()', () => {
  const scratch = useScratch();

  for (const make of [ev.pipe, ev.socketPair]) {
    it(`give counts on a ${make.name}(), null where they would block, and 0 at the end`, () => {
      const [near, far] = make();
      const buffer = Buffer.alloc(1 << 20);
      expect(ev.read(near, buffer)).to.equal(null);
      expect([ev.write({ fd: far }, 'é'), ev.write(far, ''), ev.read(near, buffer)]).to.deep.equal([2, 0, 2]);
      let unread = 0;
      for (let count; (count = ev.write(far, buffer)) !== null;) unread += count;
      expect(unread).to.be.above(0);
      ev.closeFd(far);
      for (let count; (count = ev.read(near, buffer)) !== 0;) unread -= count;
      expect(unread).to.equal(0);
      ev.closeFd(near);
      expect(errorOf(() => ev.read(near, buffer))).to.include({ code: 'EBADF', syscall: 'read' });
    });
  }

  it('work on a file', () => {
    const file = join(scratch.folder(), 'file');
    const [writer, reader] = scratch.fds([openSync(file, 'w'), openSync(file, 'r')]);
    expect([ev.write(writer, 'abc'), ev.read(reader, Buffer.alloc(9))]).to.deep.equal([3, 3]);
  });

  it('keep within any view, of shared memory too', () => {
    const [near, far] = scratch.fds(ev.socketPair());
    const shared = new Uint8Array(new SharedArrayBuffer(8));
    expect(ev.write(far, new DataView(Uint8Array.of(1, 2, 3, 4, 5, 6, 7).buffer, 1, 6))).to.equal(6);
    expect(ev.read(near, new Uint16Array(shared.buffer, 2, 2))).to.equal(4);
    expect(ev.read(near, shared.subarray(7))).to.equal(1);
    expect([...shared]).to.deep.equal([0, 0, 2, 3, 4, 5, 0, 6]);
  });

  it('refuse a buffer that has no room or has lost its memory, and consume nothing', async () => {
    const [near, far] = scratch.fds(ev.socketPair());
    ev.write(far, 'kept');
    const [moved, shrunk] = [new ArrayBuffer(8), new ArrayBuffer(8, { maxByteLength: 8 })];
    const views = [new Uint8Array(moved), new DataView(moved), new Uint8Array(shrunk, 0, 8)];
    structuredClone(moved, { transfer: [moved] });
    shrunk.resize(2);
    for (const view of views) {
      expect(() => ev.read(near, view)).to.throw(TypeError, 'buffer has lost its memory');
      expect(() => ev.write(far, view)).to.throw(TypeError, 'bytes has lost its memory');
    }
    expect(() => ev.read(near, Buffer.alloc(0))).to.throw(RangeError, 'at least one byte');
    expect(() => ev.read(near, 'text')).to.throw(TypeError, 'buffer must be a Buffer');
    expect(() => ev.write(far, [1])).to.throw(TypeError, 'bytes must be a Buffer');
    expect(() => ev.write(1.5, 'x')).to.throw(RangeError, 'fd must be');
    expect(await nextText(near)).to.equal('kept');
  });

  it('throw EPIPE, and raise no SIGPIPE even where that would end the process', async () => {
    const lines = await printed((ev) => {
      // This leaves the signal at its default, where Node ignores it.
      process.on('SIGPIPE', () => {}).removeAllListeners('SIGPIPE');
      for (const [near, far] of [ev.pipe(), ev.socketPair()]) {
        ev.closeFd(near);
        try {
          ev.write(far, 'x');
        } catch (error) {
          console.log(error.code);
        }
      }
    });
    expect(lines).to.deep.equal(['EPIPE', 'EPIPE']);
  });
});

describe('a stream socket', () => {
  const scratch = useScratch();
  const keep = (fd) => scratch.fds([fd])[0];

  async function pair(address, listenOptions, connectOptions) {
    const listener = keep(ev.listen(address, listenOptions));
    const client = keep(ev.connect(ev.localAddress(listener), connectOptions));
    await Promise.all([ev.once(client, ev.WRITE, null), readable(listener)]);
    return { listener, client, server: keep(ev.accept(listener)) };
  }

  for (const host of hosts) {
    it(`connects to ${host}, knows both addresses, and answers after a half-close`, async () => {
      const { listener, client, server } = await pair(`${host}:0`);
      expect(ev.socketError(client)).to.equal(null);
      expect(ev.peerAddress(client)).to.equal(`${host}:${ev.localPort(listener)}`);
      expect(ev.peerAddress(server)).to.equal(ev.localAddress(client));
      ev.shutdown(client, 'write');
      expect(await nextText(server)).to.equal('');
      expect(errorOf(() => ev.write(client, 'x')).code).to.equal('EPIPE');
      ev.write(server, 'answer');
      expect(await nextText(client)).to.equal('answer');
      ev.shutdown(client, 'read');
      expect(await nextText(client)).to.equal('');
    });
  }

  it('connects to a path and to an abstract name', async () => {
    for (const address of [join(scratch.folder(), 'é.sock'), `@evisor-test/${process.pid}:80`]) {
      const { client, server } = await pair(address, { noDelay: true }, { keepAlive: 5 });
      expect([ev.peerAddress(client), ev.peerAddress(server)]).to.deep.equal([address, '']);
      expect(errorOf(() => ev.localPort(server)).code).to.equal('EAFNOSUPPORT');
      ev.shutdown(client, 'both');
      expect(await nextText(server)).to.equal('');
    }
  });

  it('tells once why it could not connect', async () => {
    const client = keep(ev.connect(freePort()));
    await ev.once(client, ev.WRITE, null);
    expect(ev.socketError(client)).to.be.an('error').and.include({ code: 'ECONNREFUSED', errno: -111 });
    expect(ev.socketError(client)).to.equal(null);
    expect(errorOf(() => ev.peerAddress(client)).code).to.equal('ENOTCONN');
    expect(errorOf(() => ev.connect(join(scratch.folder(), 'none'))).code).to.equal('ENOENT');
  });

  it('has the options that it was given, as another program sees them', async function () {
    needs(this, 'python3', 'python3');
    const { client, server } = await pair('127.0.0.1:0', { noDelay: true, keepAlive: '2m' }, { keepAlive: 7 });
    const { client: plain } = await pair('127.0.0.1:0');
    const script = `from socket import *
for s in [socket(fileno=fd) for fd in (3, 4, 5)]:
  print(s.getsockopt(SOL_TCP, TCP_NODELAY), s.getsockopt(SOL_SOCKET, SO_KEEPALIVE) and s.getsockopt(SOL_TCP, TCP_KEEPIDLE))`;
    const output = execFileSync('python3', ['-c', script], { stdio: ['ignore', 'pipe', 2, server, client, plain] });
    expect(String(output)).to.equal('1 120\n0 7\n0 0\n');
  });

  it('keeps to its backlog', () => {
    const address = join(scratch.folder(), 'socket');
    keep(ev.listen(address, { backlog: 1 }));
    // The kernel allows one more than it is told.
    scratch.fds([ev.connect(address), ev.connect(address)]);
    expect(errorOf(() => ev.connect(address)).code).to.equal('EAGAIN');
  });

  for (const bind of [ev.listen, ev.udp]) {
    it(`shares the port of ${bind.name}() only when asked to`, () => {
      const address = ev.localAddress(keep(bind('127.0.0.1:0', { reusePort: true })));
      expect(ev.localAddress(keep(bind(address, { reusePort: true })))).to.equal(address);
      expect(errorOf(() => bind(address)).code).to.equal('EADDRINUSE');
    });
  }

  it('names what is wrong with an argument, and opens nothing', () => {
    const [end] = scratch.fds(ev.pipe());
    expect(() => ev.connect('example.invalid:80')).to.throw(RangeError, 'a numeric address');
    expect(() => ev.connect('127.0.0.1:0')).to.throw(RangeError, 'a port other than 0');
    expect(() => ev.listen('127.0.0.1:0', { nodelay: true })).to.throw(TypeError, 'Did you mean "noDelay"?');
    expect(() => ev.listen('127.0.0.1:0', { backlog: -1 })).to.throw(RangeError, 'backlog must be');
    expect(() => ev.listen('127.0.0.1:0', { keepAlive: 60000 })).to.throw(RangeError, 'from 1 to 32767 seconds');
    expect(() => ev.listen('@name', { reusePort: true })).to.throw(TypeError, 'false for a Unix socket');
    expect(() => ev.shutdown(end, 'send')).to.throw(RangeError, "one of 'read', 'write', 'both'");
    for (const call of [ev.socketError, ev.localAddress, ev.peerAddress, (fd) => ev.shutdown(fd, 'both')]) {
      expect(errorOf(() => call(end)).code).to.equal('ENOTSOCK');
    }
  });
});

describe('a datagram socket', () => {
  const scratch = useScratch();

  for (const host of [...hosts, 'a path']) {
    it(`on ${host} keeps datagrams apart, and tells their sender`, async () => {
      const address = () => (host === 'a path' ? join(scratch.folder(), 'socket') : `${host}:0`);
      const [server, client] = scratch.fds([ev.udp(address()), ev.udp(address())]);
      const buffer = Buffer.alloc(4);
      const next = (fd) => readable(fd).then(() => ev.receiveFrom(fd, buffer));
      expect(ev.receiveFrom(server, buffer)).to.equal(null);
      const sizes = ['', 'too long', 'ping'].map((text) => ev.sendTo(client, text, ev.localAddress(server)));
      expect(sizes).to.deep.equal([0, 8, 4]);
      const sender = ev.localAddress(client);
      expect([await next(server), await next(server), await next(server)]).to.deep.equal([
        { size: 0, address: sender },
        { size: 4, address: sender, truncated: true },
        { size: 4, address: sender },
      ]);
      ev.sendTo(server, buffer.reverse(), sender);
      await next(client);
      expect(String(buffer)).to.equal('gnip');
      expect(errorOf(() => ev.sendTo(client, Buffer.alloc(1 << 24), sender)).code).to.equal('EMSGSIZE');
    });
  }

  it('gives null when the receiver is full', () => {
    const folder = scratch.folder();
    const [, sender] = scratch.fds([ev.udp(`${folder}/a`), ev.udp(`${folder}/b`)]);
    const sizes = Array.from({ length: 2000 }, () => ev.sendTo(sender, 'x', `${folder}/a`));
    expect([sizes[0], sizes.at(-1)]).to.deep.equal([1, null]);
  });

  it('replaces a dead socket file, but no live one and no other file', () => {
    const folder = scratch.folder();
    ev.closeFd(ev.udp(`${folder}/socket`));
    scratch.fds([ev.udp(`${folder}/socket`)]);
    writeFileSync(`${folder}/file`, '');
    for (const name of ['socket', 'file'])
      expect(errorOf(() => ev.udp(`${folder}/${name}`)).code).to.equal('EADDRINUSE');
  });
});
