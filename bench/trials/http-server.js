// http-server.js evisor|node: prints its port, and serves until its stdin closes.
import { createServer } from 'node:http';

if (process.argv[2] === 'evisor') {
  const { io, pipe, READ, timer } = await import('evisor');
  for (let i = 0; i < 5000; i++) {
    timer(3600 + i, 0, () => {});
    io(pipe()[0], READ, () => {});
  }
}
const server = createServer((request, response) => response.end('hello'));
server.listen(0, '127.0.0.1', () => console.log(server.address().port));
process.stdin.resume().on('end', () => process.exit());
