import { expect } from 'chai';
import { Supervisor } from 'evisor';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, startCommand } from '../../support/program.js';
import { useScratch } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

export const fixture = (name) => join(root, 'test/fixtures/supervisor', name);

export const turn = () => new Promise((resolve) => setImmediate(resolve));

export const aborted = (signal) => (signal.aborted ? Promise.resolve() : once(signal, 'abort'));

/** A task that runs until it is asked to stop. */
export const idle = (ctx) => aborted(ctx.signal);

/** Call this in a `describe`. It gives makers of supervisors and folders that are cleared away after each test. */
export function sandbox() {
  const scratch = useScratch();

  /** A supervisor that keeps its events in `events`. */
  function create(spec) {
    const app = new Supervisor(spec);
    app.events = [];
    app.on('event', (event) => app.events.push(event));
    app.ended.catch(() => {});
    scratch.defer(() => app.stop({ force: true }));
    return app;
  }

  return {
    ...scratch,
    create,
    async start(spec) {
      const app = create(spec);
      await app.start();
      return app;
    },
  };
}

const matches = (event, fields) => Object.entries(fields).every(([key, value]) => event[key] === value);

/** The next event of this type and path, and with these fields. */
export function next(app, type, path, fields = {}) {
  return new Promise((resolve) => {
    app.on('event', function listener(event) {
      if (!matches(event, { type, path, ...fields })) return;
      app.off('event', listener);
      resolve(event);
    });
  });
}

/** Like `next`, but an event that has already come will do. */
export async function seen(app, type, path, fields = {}) {
  return app.events.find((event) => matches(event, { type, path, ...fields })) ?? next(app, type, path, fields);
}

/** The events of these types so far, as `type path`. */
export function history(app, ...types) {
  return app.events.filter(({ type }) => types.includes(type)).map(({ type, path }) => `${type} ${path}`);
}

export function linesOf(app, path) {
  return app.events.filter((event) => event.type === 'output' && event.path === path).map(({ line }) => line);
}

export async function rejection(promise, type = Error, pattern = /./) {
  const error = await promise.then(
    () => expect.fail('the promise was fulfilled'),
    (reason) => reason,
  );
  expect(error).to.be.instanceOf(type);
  expect(error.message).to.match(pattern);
  return error;
}

/** Children that a test ends by hand. They write what happens to them in `trace`. */
export class Puppets {
  trace = [];
  /** The live runs by id, each with `ready()`, `finish()` and `crash()`. */
  runs = new Map();
  /** How many of a child's next starts fail. */
  failStarts = {};

  /** A `manual` puppet is ready only when told, and a `stubborn` one does not end when asked. */
  spec(id, { manual, stubborn, ...options } = {}) {
    const start = (ctx) => {
      if (this.failStarts[id]-- > 0) {
        this.trace.push(`fail ${id}`);
        return { ended: Promise.reject(new Error(`${id} cannot start`)), stop() {}, kill() {} };
      }
      this.trace.push(`start ${id}`);
      const run = { ready: ctx.ready };
      const ended = new Promise((resolve, reject) => {
        run.finish = () => this.runs.delete(id) && resolve();
        run.crash = () => this.runs.delete(id) && reject(new Error(`${id} crashed`));
      });
      this.runs.set(id, run);
      if (!manual) ctx.ready();
      const stop = () => {
        this.trace.push(`stop ${id}`);
        if (!stubborn) run.finish();
      };
      return { ended, stop, kill: run.finish };
    };
    return { id, start, ready: 'notify', ...options };
  }

  get running() {
    return [...this.runs.keys()].sort();
  }

  /** The trace since the last call. */
  take() {
    return this.trace.splice(0);
  }
}

/** Resolves when no child starts, stops or waits. */
export async function settled(app) {
  const quiet = ({ state, children }) => (state === 'running' || state === 'stopped') && children.every(quiet);
  do await turn();
  while (!quiet(app.status()));
}

/** Resolves when a process has become `sleep`, and sleeps. On the way there it is busy, and for a moment has no memory. */
export const asleep = (pid) => until(() => readFileSync(`/proc/${pid}/stat`, 'utf8').includes('(sleep) S'));

export const node = (args, options) => startCommand([process.execPath, ...args], options);

/** Runs a module's source, in which `Supervisor` and `idle` are defined. */
export function script(source, options) {
  const prelude = `import { Supervisor } from 'evisor';
    const idle = (ctx) => new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));`;
  return node(['--input-type=module', '-e', `${prelude}\n${source}`], options);
}
