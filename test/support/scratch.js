import { execFileSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { closeFd, listen, Loop } from 'evisor';
import { root } from './program.js';

/** Call it in a `describe`. It makes things that are cleaned up after each test. */
export function useScratch() {
  const cleanups = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });
  const scratch = {
    defer(cleanup) {
      cleanups.push(cleanup);
    },
    keep(disposable) {
      cleanups.push(() => (disposable[Symbol.dispose] ?? disposable[Symbol.asyncDispose]).call(disposable));
      return disposable;
    },
    loop: (options) => scratch.keep(new Loop(options)),
    fds(fds) {
      cleanups.push(() => fds.forEach((fd) => closeFd(fd)));
      return fds;
    },
    folder() {
      const folder = realpathSync(mkdtempSync(join(tmpdir(), 'evisor-')));
      cleanups.push(() => rmSync(folder, { recursive: true, force: true }));
      return folder;
    },
    /** Compiles test/fixtures/NAME.c, and gives the result's path. */
    compile(name, ...flags) {
      const output = join(scratch.folder(), name);
      execFileSync('cc', [...flags, '-o', output, join(root, `test/fixtures/${name}.c`)]);
      return output;
    },
    /** The environment for a process whose wall clock is ahead by its `CLOCK_STEP` seconds. */
    steppedClock() {
      const preload = [process.env.LD_PRELOAD, scratch.compile('stepped-clock', '-shared', '-fPIC')].filter(Boolean);
      return { ...process.env, LD_PRELOAD: preload.join(':'), CLOCK_STEP: '0' };
    },
  };
  return scratch;
}

// Above the ports that fetch() refuses, and below those from which Linux and gVisor choose by default.
const PORTS = { first: 10240, count: 5760 };
// Two runs on one machine begin far apart, most likely.
let portsGiven = randomInt(PORTS.count);

/** A port that is free, and stays so: no other call gives it, and the kernel gives it to no client and for no port 0. */
export function freePort() {
  for (let tries = 0; tries < PORTS.count; tries++) {
    const port = PORTS.first + (portsGiven++ % PORTS.count);
    try {
      closeFd(listen(`127.0.0.1:${port}`));
      return port;
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
  }
  throw new Error(`no port is free among the ${PORTS.count} from ${PORTS.first}`);
}

/** The events of the watcher's next call. It replaces the callback. */
export function nextCall(watcher) {
  return new Promise((resolve) => (watcher.callback = (_, revents) => resolve(revents)));
}

/** Keeps the thread from its event loop. */
export function block(milliseconds) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** The error that a call throws. */
export function errorOf(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error('it did not throw');
}
