// GLib's sources fire inside Node, and take turns with Node's timers and sockets. Needs libglib2.0-0.
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { integrate, pipe } from 'evisor';
import { glibLoop, onIdle, onReadable, onTimeout } from './glib-loop.js';

const link = integrate(glibLoop());

// Each source is added from an ordinary Node callback. Nothing else is needed to make the loop notice it.
await new Promise(onIdle);
console.log('GLib: idle source');

await sleep(10);
console.log('Node: timer');

await new Promise((resolve) => onTimeout(10, resolve));
console.log('GLib: timeout');

const [readEnd, writeEnd] = pipe();
const server = createServer((socket) => {
  console.log('Node: socket');
  writeSync(writeEnd, '!');
  socket.end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');
connect(server.address().port, '127.0.0.1').resume();
await new Promise((resolve) => onReadable(readEnd, resolve));
console.log('GLib: descriptor source');

server.close();
link.stop();
