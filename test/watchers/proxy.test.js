import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { expect } from 'chai';
import * as ev from 'evisor';
import { startCommand } from '../support/program.js';
import { useScratch } from '../support/scratch.js';
import { descriptors } from '../support/system.js';
import { until } from '../support/wait.js';

describe('the TCP proxy example', () => {
  const scratch = useScratch();

  async function startProxy(target, ...timeouts) {
    const proxy = startCommand([process.execPath, 'examples/tcp-proxy.js', '127.0.0.1:0', target, ...timeouts]);
    scratch.defer(async () => {
      proxy.process.kill();
      expect((await proxy.result).stderr).to.equal('');
    });
    const port = Number(/\d+$/.exec(await proxy.nextLine()));
    return { ...proxy, dial: () => connect({ port, host: '127.0.0.1', allowHalfOpen: true }) };
  }

  it('passes on all that a slow server is sent, and its answer after a half-close', async () => {
    const server = createServer({ allowHalfOpen: true }, async (socket) => {
      const chunks = [];
      socket.on('end', () => socket.end(Buffer.concat(chunks)));
      await ev.once(null, 0, '30ms');
      socket.on('data', (chunk) => chunks.push(chunk));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    scratch.defer(() => once(server.close(), 'close'));
    const proxy = await startProxy(`127.0.0.1:${server.address().port}`);
    const sockets = () => descriptors(proxy.process.pid).filter((fd) => fd.includes('socket:')).length;
    const before = sockets();

    const requests = [randomBytes(12e6), randomBytes(1), Buffer.alloc(0)];
    const answers = await Promise.all(requests.map((request) => buffer(proxy.dial().end(request))));
    expect(answers.map((answer, index) => answer.equals(requests[index]))).to.deep.equal([true, true, true]);
    await until(() => sockets() === before);
  });

  it('drops a connection that is idle, one that is not answered, and one that is refused', async () => {
    // The one place in its queue goes to the first connection, and the kernel then ignores the second.
    const target = ev.listen('127.0.0.1:0', { backlog: 0 });
    const proxy = await startProxy(ev.localAddress(target), '20ms', '200ms');
    const fate = async () => {
      const client = proxy.dial();
      expect(await text(client)).to.equal('');
      client.destroy();
      return (await proxy.nextLine()).replace('dropped a connection: ', '');
    };
    expect([await fate(), await fate()]).to.deep.equal(['it was idle', 'the target did not answer']);
    ev.closeFd(target);
    expect(await fate()).to.equal('ECONNREFUSED');
  });
});
