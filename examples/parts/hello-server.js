// An HTTP server that takes its socket from its supervisor, and says when it is ready.
import { listenFds, sdNotify } from 'evisor';
import { createServer } from 'node:http';

const server = createServer((request, response) => {
  response.setHeader('connection', 'close').end(`hello from pid ${process.pid}`);
});
server.listen({ fd: listenFds()[0] }, () => sdNotify('READY=1'));
process.on('SIGTERM', () => server.close());
