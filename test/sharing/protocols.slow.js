import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { join } from 'node:path';
import WebSocket from 'ws';
import { useProjects } from '../cli/support/command.js';
import { history, rejection, sandbox } from '../supervisor/support/helpers.js';
import { HOUR, runOut } from '../supervisor/support/timers.js';
import { needs } from '../support/needs.js';
import { otherNodes } from '../support/nodes.js';
import { freePort } from '../support/scratch.js';
import { fixture, pidsOf, plain, post, serving, underLoad } from './support.js';

function parse(chunks) {
  const [version, pid] = chunks.join('').split(' ');
  if (!pid) throw new Error('no answer');
  return { version, pid: Number(pid) };
}

/** A client of HTTP/2 with one request at a time, which connects anew once it has been told to go away. */
function http2Sender(scheme) {
  const sessions = new Map();
  const send = async (port, { agent, ca }) => {
    let session = sessions.get(agent);
    if (!session || session.closed || session.destroyed) {
      sessions.set(agent, (session = http2.connect(`${scheme}://127.0.0.1:${port}`, { ca }).on('error', () => {})));
    }
    return parse(await session.request({ ':method': 'POST' }).end('{}').toArray());
  };
  return { send, close: () => Promise.all(Array.from(sessions.values(), (session) => session.destroy())) };
}

const sendRaw = async (port) => {
  const socket = connect(port, '127.0.0.1');
  socket.write('?');
  return parse(await socket.toArray());
};

function makeKeys(test, cwd) {
  needs(test, 'openssl', 'openssl');
  const flags = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=test';
  execFileSync('openssl', ['req', ...flags.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'], {
    cwd,
    stdio: 'ignore',
  });
  return readFileSync(join(cwd, 'cert.pem'));
}

describe('a reload of a shared port', function () {
  this.timeout(120_000);
  const { start, folder, defer } = sandbox();
  const project = useProjects();

  const server = (node, kind, port, options) => ({
    id: 'web',
    command: [node, fixture('protocols.js'), kind],
    env: { PORT: port },
    instances: 2,
    ready: { port },
    settle: 0,
    shutdown: { timeout: 30 },
    ...options,
  });

  for (const node of otherNodes()) {
    for (const kind of ['https', 'http2', 'h2-tls', 'net']) {
      it(`loses no request of ${kind} on ${node}`, async function () {
        const [port, cwd] = [freePort(), folder()];
        const ca = makeKeys(this, cwd);
        const app = await start({ children: [server(node, kind, port, { cwd })] });
        const h2 = http2Sender(kind === 'http2' ? 'http' : 'https');
        defer(h2.close);
        const send = { https: post, net: sendRaw }[kind] ?? h2.send;
        const { answers, lost } = await underLoad(
          port,
          () => app.reloadChild('web').then(() => app.reloadChild('web')),
          {
            ca,
            send,
          },
        );
        expect(lost).to.deep.equal([]);
        expect(new Set(answers.map(({ pid }) => pid)).size).to.be.at.least(4);
        expect(history(app, 'kill', 'restart')).to.deep.equal([]);
      });
    }

    it(`leaves a WebSocket to the app's handler, without waiting for it, on ${node}`, async () => {
      const port = freePort();
      const app = await start({ children: [server(node, 'ws', port, { shutdown: { timeout: 1000 } })] });
      const socket = new WebSocket(`ws://127.0.0.1:${port}`);
      expect(pidsOf(app)).to.include(parse(await once(socket, 'message').then(([data]) => [data])).pid);
      const closed = once(socket, 'close');
      await app.reloadChild('web');
      expect((await closed)[0]).to.equal(1001);
    });
  }

  it('finds out code that dies of its requests, while the old run is still there', async () => {
    const [port, file] = [freePort(), join(folder(), 'version')];
    writeFileSync(file, '1');
    const app = await start({ children: [plain(port, { env: { VERSION_FILE: file }, settle: HOUR })] });
    const [old] = await serving(port);
    writeFileSync(file, 'fragile');
    // A new run is given requests for the last quarter of its settle.
    await underLoad(port, () =>
      Promise.all([rejection(app.reloadChild('web'), Error, /exited with code 1/), runOut(HOUR * 0.75)]),
    );
    expect(await post(port)).to.include({ pid: old });
  });

  it('lets go of a port that the new code has left', async () => {
    const [one, two] = [freePort(), freePort()];
    const app = await start({ children: [plain(one, { settle: 0 })] });
    await serving(one);
    await app.upgrade({ children: [plain(two, { settle: 0 })] });
    await post(two);
    await rejection(post(one));
    expect(app.status().children[0].listen).to.deep.equal([`127.0.0.1:${two}`]);
  });

  it('probes each instance over TLS', async function () {
    const [port, here] = [freePort(), project()];
    makeKeys(this, here.folder);
    here.write({
      'evisor.json': [server(process.execPath, 'https', port, { ready: { http: `https://localhost:${port}/` } })],
    });
    await here.boot(['run'], { env: { NODE_EXTRA_CA_CERTS: here.path('cert.pem') } });
    expect(await here.evisor('reload', 'web')).to.include({ code: 0 });
  });
});
