// Supervises an HTTP server, kills it, and shows that it comes back. `npm start` runs this.
import { describeEvent, Supervisor } from 'evisor';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

const server = fileURLToPath(new URL('parts/hello-server.js', import.meta.url));
const app = new Supervisor({
  children: [
    {
      id: 'web',
      command: [process.execPath, server],
      // The supervisor holds this socket, so the port stays the same and is never closed. 0 picks a free one.
      listen: '127.0.0.1:0',
      ready: 'notify',
      delay: '250ms',
    },
  ],
});
app.on('event', (event) => {
  // The wording of a restart tells of the exit too.
  if (event.next !== 'restart') console.log(describeEvent(event));
});

await app.start();
const web = app.child('web');
const url = `http://${web.status().listen[0]}/`;
await request();

console.log(`$ kill -KILL ${web.pid}`);
process.kill(web.pid, 'SIGKILL');
await once(app, 'ready');
await request();

await app.stop();

async function request() {
  const response = await fetch(url);
  console.log(`$ GET ${url}\n${response.status} ${await response.text()}`);
}
