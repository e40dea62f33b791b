// preload.js evisor|node: the time from launch to listening, and the memory, of a server with and without sharePorts.
import { Supervisor } from 'evisor';
import { once } from 'node:events';
import { freePort } from '../../test/support/scratch.js';
import { median, repeat, report } from '../lib/trial.js';

const source = `require('node:http').createServer().listen(${freePort()}, () => {
  const time = performance.now();
  setTimeout(() => console.log(time, process.memoryUsage.rss() / 2 ** 20), 20);
})`;
const child = { id: 'web', command: [process.execPath, '-e', source], sharePorts: process.argv[2] === 'evisor' };

const runs = await repeat(7, async () => {
  const app = new Supervisor({ children: [child] });
  const [[{ line }]] = await Promise.all([once(app, 'output'), app.start()]);
  await app.stop();
  return line.split(' ').map(Number);
});
report({ time: median(runs.map(([time]) => time)), megabytes: median(runs.map(([, size]) => size)) });
