import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../support/program.js';

export const fixture = (name) => join(root, 'test/fixtures/servers', name);

/** The spec of fixtures/servers/plain.cjs. */
export function plain(port, { env, ...options } = {}) {
  const command = [process.execPath, fixture('plain.cjs')];
  return { id: 'web', command, env: { PORT: port, HOST: '127.0.0.1', ...env }, sharePorts: true, ...options };
}

/** The spec of a child that is this CommonJS source. */
export function inline(source, options) {
  return { id: 'web', command: [process.execPath, '-e', source], sharePorts: true, ...options };
}

/** Sends one POST to a port of 127.0.0.1 or to a socket's path, and never a second. Only status 200 is an answer. */
export function post(address, { agent = false, path = '/', ca } = {}) {
  const where = typeof address === 'number' ? { host: '127.0.0.1', port: address } : { socketPath: address };
  return new Promise((resolve, reject) => {
    const request = (ca ? https : http).request({ ...where, method: 'POST', path, agent, ca }, (response) => {
      response.toArray().then((chunks) => {
        const [version, pid] = chunks.join('').split(' ');
        if (response.statusCode !== 200) reject(new Error(`status ${response.statusCode}`));
        resolve({ version, pid: Number(pid), headers: response.headers, reused: request.reusedSocket });
      }, reject);
    });
    request.on('error', reject).setHeader('content-type', 'application/json').end('{"n":1}');
  });
}

/** Resolves once `count` processes have answered. */
export async function serving(address, count = 1) {
  const pids = new Set();
  for (const deadline = performance.now() + 25_000; pids.size < count; await sleep(2)) {
    if (performance.now() > deadline) throw new Error(`only ${pids.size} of ${count} answer at ${address}`);
    await post(address).then(
      ({ pid }) => pids.add(pid),
      () => {},
    );
  }
  return [...pids];
}

/**
 * Keeps clients sending while `action` runs: some on kept connections, with and without pauses, and one on a new
 * connection each time. Gives the answers, and the errors of the requests that were lost.
 */
export async function underLoad(address, action, { ca, send = post } = {}) {
  const answers = [];
  const lost = [];
  let done = false;
  const client = async ([keepAlive, pause]) => {
    const agent = new (ca ? https : http).Agent({ keepAlive });
    while (!done) {
      await send(address, { agent, ca }).then(
        (answer) => answers.push(answer),
        (error) => lost.push(error.code ?? error.message),
      );
      if (pause) await sleep(pause);
    }
    agent.destroy();
  };
  const clients = [
    [true, 0],
    [true, 1],
    [true, 7],
    [true, 40],
    [false, 2],
  ].map(client);
  try {
    await action();
  } finally {
    done = true;
    await Promise.all(clients);
  }
  return { answers, lost };
}

/** The pids of the tree's processes, in order. */
export function pidsOf(app) {
  const below = ({ pid, children }) => (pid ? [pid] : []).concat(children.flatMap(below));
  return app.status().children.flatMap(below);
}
