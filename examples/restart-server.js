// Supervises an ordinary HTTP server, reloads it under load, kills it, and shows that it comes back. `npm start` runs this.
import { closeFd, describeEvent, listen, localPort, Supervisor } from 'evisor';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

const server = fileURLToPath(new URL('parts/hello-server.js', import.meta.url));
const port = freePort();
const url = `http://127.0.0.1:${port}/`;
const app = new Supervisor({
  children: [
    {
      id: 'web',
      command: [process.execPath, server],
      env: { PORT: port },
      // The supervisor holds whatever the server listens on, from one run to the next.
      sharePorts: true,
      ready: { port },
      delay: '250ms',
    },
  ],
});
app.on('event', (event) => {
  // The wording of a restart tells of the exit too.
  if (event.next !== 'restart') console.log(describeEvent(event));
});
await app.start();

console.log('\n$ reload web, while 8 clients send requests');
const tally = { answered: 0, failed: 0 };
let reloading = true;
const clients = Array.from({ length: 8 }, async () => {
  while (reloading)
    tally[
      await post().then(
        () => 'answered',
        () => 'failed',
      )
    ]++;
});
await app.reloadChild('web').finally(() => (reloading = false));
await Promise.all(clients);
console.log(`${tally.answered} requests were answered, and ${tally.failed} failed`);
await show();

const { pid } = app.child('web');
console.log(`\n$ kill -KILL ${pid}`);
process.kill(pid, 'SIGKILL');
await once(app, 'ready');
await show();

console.log();
await app.stop();

async function post() {
  return (await fetch(url, { method: 'POST', body: 'hello' })).text();
}

async function show() {
  const response = await fetch(url);
  console.log(`$ GET ${url}\n${response.status} ${await response.text()}`);
}

function freePort() {
  const fd = listen('127.0.0.1:0');
  const chosen = localPort(fd);
  closeFd(fd);
  return chosen;
}
