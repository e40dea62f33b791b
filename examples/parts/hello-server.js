// An ordinary server: it knows nothing of evisor, and has no signal handler.
import { createServer } from 'node:http';

createServer((request, response) => response.end(`hello from pid ${process.pid}`)).listen(
  process.env.PORT,
  '127.0.0.1',
);
