// A pre-fork server: it warms a cache once, and its workers share those pages.
// Run it with: node --v8-pool-size=1 examples/prefork.js
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { connect } from 'node:net';
import { accept, child, closeFd, fork, forkProcess, io, listen, localPort, READ, signal } from 'evisor';

const primes = [];
for (let n = 2; primes.length < 5000; n++) if (primes.every((prime) => n % prime !== 0)) primes.push(n);
console.log(`warmed a cache of ${primes.length} primes`);

const server = listen('127.0.0.1:0');

// A fork watcher is the place for what each worker must have of its own, such as a connection or a random seed.
let name = 'the parent';
fork(() => (name = `worker ${process.pid}`), { keepalive: false });

function serve() {
  const accepting = io(server, READ, () => {
    // Another worker may have been quicker.
    const client = accept(server);
    if (client === null) return;
    writeSync(client, `${name} knows ${primes.at(-1)}`);
    closeFd(client);
  });
  signal('TERM', () => accepting.stop(), { keepalive: false });
}

const workers = [1, 2, 3].map(() => forkProcess(serve, { parentDeathSignal: 'KILL' }));
for (const pid of workers) child(pid, ({ exit }) => console.log(`worker ${pid} ended: ${exit.signal ?? exit.code}`));

for (let request = 0; request < 6; request++) {
  console.log(String(await once(connect(localPort(server), '127.0.0.1'), 'data')));
}
for (const pid of workers) process.kill(pid, 'SIGTERM');
