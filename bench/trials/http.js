// Requests a second of two servers, one with 10,000 quiet watchers. They take turns of 100 ms under the same load.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, report } from '../lib/trial.js';

const REQUEST = Buffer.from('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n');

async function startServer(who) {
  const server = spawn(process.execPath, [`${import.meta.dirname}/http-server.js`, who]);
  const port = Number(await once(server.stdout, 'data'));
  let answers = 0;
  let loaded = false;
  const buffer = Buffer.alloc(4096);
  const sockets = Array.from({ length: 32 }, () => {
    const callback = () => {
      answers++;
      if (loaded) socket.write(REQUEST);
    };
    const socket = connect({ port, host: '127.0.0.1', onread: { buffer, callback } });
    return socket;
  });
  return async () => {
    [answers, loaded] = [0, true];
    const began = performance.now();
    for (const socket of sockets) socket.write(REQUEST);
    await sleep(100);
    loaded = false;
    const rate = (answers / (performance.now() - began)) * 1000;
    await sleep(10);
    return rate;
  };
}

const turns = { evisor: await startServer('evisor'), node: await startServer('node') };
const rates = { evisor: [], node: [] };
for (let round = 0; round < 30; round++) for (const who in turns) rates[who].push(await turns[who]());
report({ evisor: median(rates.evisor.slice(10)), node: median(rates.node.slice(10)) });
process.exit();
