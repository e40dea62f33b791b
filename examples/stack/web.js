// Takes its socket from evisor, so a reload or a crash refuses no connection.
import { listenFds, sdNotify } from 'evisor';
import { createServer } from 'node:http';
import { Server } from 'node:net';
import { redis } from './redis.js';

const greeting = await redis('GET greeting');

const server = createServer(async (request, response) => {
  response.setHeader('connection', 'close');
  try {
    response.end(`${greeting}, visitor ${await redis('INCR visits')}, from web/${process.env.EVISOR_INSTANCE}\n`);
  } catch {
    response.writeHead(503).end('Redis does not answer\n');
  }
});
server.listen({ fd: listenFds()[0] }, () => sdNotify('READY=1'));
// From Node 26.4, HTTP's own close() drops the connections whose requests have yet to arrive.
process.on('SIGTERM', () => Server.prototype.close.call(server));
