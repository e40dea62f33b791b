// Fails any test that leaves a watcher, a descriptor or a child behind.
import { execFile } from 'node:child_process';
import { createServer } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { loop, once, standardOutlet } from 'evisor';
import { followTimeout, longestWait } from './patience.js';
import { children, descriptors } from './system.js';

let before;

function leftovers() {
  return [
    ...loop.watchers().map((watcher) => `an active ${watcher.constructor.name}`),
    ...children().map((pid) => `child ${pid}`),
    // libev keeps a timerfd for clock jumps from its first periodic watcher on, and may replace its epoll descriptor.
    ...descriptors().filter((fd) => !before.includes(fd) && !/\[(timerfd|eventpoll)\]/.test(fd)),
  ];
}

export const mochaHooks = {
  // Opens what Node and evisor open once, and keep.
  async beforeAll() {
    await once(null, 0, 0);
    standardOutlet(1);
    standardOutlet(2);
    await promisify(execFile)('true');
    const server = createServer().listen(0, '127.0.0.1');
    await new Promise((resolve) => server.on('listening', () => server.close(resolve)));
  },

  beforeEach() {
    followTimeout(this.currentTest);
    before = descriptors();
  },

  async afterEach() {
    if (this.currentTest.state !== 'passed') return;
    // Node closes its own sockets and workers a few turns after it says that they are closed.
    for (const deadline = performance.now() + longestWait(); ; await nextTurn()) {
      const isLate = performance.now() > deadline;
      const left = leftovers();
      if (left.length === 0) return;
      if (isLate) throw new Error(`"${this.currentTest.title}" left behind: ${left.join(', ')}`);
    }
  },
};
