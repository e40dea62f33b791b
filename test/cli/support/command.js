import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root, startCommand } from '../../support/program.js';
import { useScratch } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

export const EVISOR = [process.execPath, join(root, 'dist/cli.js')];

const UNSET = ['PORT', 'NO_COLOR', 'FORCE_COLOR', 'EVISOR_SOCKET', 'NOTIFY_SOCKET'];

const ONE_PIPE = ['sh', '-c', 'exec "$@" 2>&1', 'sh'];

/** Call it in a `describe`. It gives a function that makes a folder of files, in which to call the command. */
export function useProjects() {
  const scratch = useScratch();
  return Object.assign((files = {}) => new Project(scratch).write(files), { scratch });
}

/** A child that says "up", and "down" when it is asked to stop. */
export function polite(id, options) {
  // The sleep comes first: one that is forked as the signal arrives would miss it, and hold up the stop.
  const command = `sleep 3600 & trap 'echo down; exit' TERM; echo up; wait`;
  return { id, command, ready: { line: 'up' }, ...options };
}

export function sample(name) {
  return readFileSync(join(root, 'test/fixtures/files', name), 'utf8');
}

class Project {
  constructor(scratch) {
    this.scratch = scratch;
    this.folder = scratch.folder();
    this.env = {
      ...Object.fromEntries(UNSET.map((name) => [name, undefined])),
      TMPDIR: scratch.folder(),
      XDG_STATE_HOME: scratch.folder(),
      TERM: 'xterm',
    };
  }

  path(name) {
    return join(this.folder, name);
  }

  /** An array stands for a tree with these children, and any other object for its JSON. */
  write(files) {
    for (const [name, content] of Object.entries(files)) {
      const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(
        this.path(name),
        isRaw ? content : JSON.stringify(Array.isArray(content) ? { children: content } : content),
      );
    }
    return this;
  }

  /**
   * Starts the command. `wrapper` is a command to run it under. Two pipes are read in any order, so a test of the order
   * of output and events needs `onePipe`, which sends stderr to stdout.
   */
  start(args = ['run'], { wrapper = [], onePipe = false, env, ...options } = {}) {
    const started = startCommand([...(onePipe ? ONE_PIPE : []), ...wrapper, ...EVISOR, ...args], {
      cwd: this.folder,
      timeout: 120000,
      env: { ...process.env, ...this.env, ...env },
      ...options,
    });
    const run = {
      ...started,
      stdout: '',
      stderr: '',
      /** All of stdout so far, and then all of stderr. */
      get text() {
        return run.stdout + run.stderr;
      },
      /** Gives the match, once either stream has one by itself. That says nothing of how far the other has been read. */
      async sees(pattern) {
        const match = () => pattern.exec(run.stdout) ?? pattern.exec(run.stderr);
        await until(match).catch(() =>
          Promise.reject(new Error(`no ${pattern} in stdout:\n${run.stdout}\nnor in stderr:\n${run.stderr}`)),
        );
        return match();
      },
      stop(signal = 'SIGTERM') {
        started.process.kill(signal);
        return started.result;
      },
    };
    for (const name of ['stdout', 'stderr']) started.process[name]?.on('data', (text) => (run[name] += text));
    this.scratch.defer(() => run.stop('SIGKILL'));
    return run;
  }

  /** Starts the command, and waits until its tree is up. */
  async boot(args, options) {
    const run = this.start(args, options);
    await run.sees(/all children are ready/);
    return run;
  }

  /** Runs the command to its end. */
  evisor(...args) {
    return this.start(args).result;
  }

  /** The status of each child by its path, where the root's is ''. */
  async status(...args) {
    const flatten = (node) => [[node.path, node], ...node.children.flatMap(flatten)];
    return Object.fromEntries(flatten(JSON.parse((await this.evisor('status', '--json', ...args)).stdout)));
  }

  /** The spec that `evisor check` finds. */
  async spec(...args) {
    const { code, stdout, stderr } = await this.evisor('check', '--json', ...args);
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  }
}
