import { get } from 'node:http';
import { fixture } from './helpers.js';

/** The spec of an HTTP server on a held socket. */
export function web(env, options) {
  const command = [process.execPath, fixture('server.js')];
  return { id: 'web', command, env, listen: '127.0.0.1:0', ready: 'notify', ...options };
}

/** Asks the server at `host:port`, or at a socket's path, on a new connection. */
export function ask(address) {
  const [host, port] = address.split(':');
  return new Promise((resolve, reject) => {
    const request = get({ ...(port ? { host, port } : { socketPath: host }), agent: false }, (response) => {
      response.toArray().then((chunks) => {
        const [version, pid] = chunks.join('').split(' ');
        resolve({ version, pid: Number(pid) });
      }, reject);
    });
    request.on('error', reject);
  });
}

/** Sends requests without a pause while `action` runs. Gives the answers, and rejects if one is lost. */
export async function underLoad(address, action) {
  const answers = [];
  let done = false;
  const client = async () => {
    while (!done) answers.push(await ask(address));
  };
  const results = await Promise.allSettled([action().finally(() => (done = true)), client(), client()]);
  for (const { reason } of results) if (reason) throw reason;
  return answers;
}
