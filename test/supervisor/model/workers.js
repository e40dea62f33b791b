import { Ignore, Shutdown } from '../../../out/supervisor/kinds/endings.js';
import { processKind } from '../../../out/supervisor/kinds/process.js';

const MOMENTS = [0, 0, 0.1, 0.5, 3];

/** Has processes be simulated while `action` runs, since only a process can have instances or share a socket. */
export async function withSimulatedProcesses(action) {
  const { read } = processKind;
  processKind.read = ({ values: { command, listen, ready } }) => ({
    listen: listen && [],
    awaits: ready === 'notify' ? 'its word' : undefined,
    unproven: false,
    launch: (host) => Workers.current.launch(host.path, Number(command[0]), host.source.context, ready === 'exit'),
  });
  try {
    return await action();
  } finally {
    processKind.read = read;
  }
}

/** Takes messages, and notes them. */
class Clerk {
  constructor(path, version, isStep) {
    Object.assign(this, { path, version, isStep });
  }

  async run(ctx) {
    const run = (this.own = Workers.current.launch(this.path, this.version, ctx, this.isStep));
    void ctx.stopped.then(run.stop);
    void ctx.mailbox.serve();
    await run.ended;
  }

  note(number) {
    Workers.current.observer.noted(this.path, number);
    return new Promise((resolve) => this.own.later(0.1, resolve));
  }
}

/** The children's side of a scenario: runs that start, stop and fail as the dice say. */
export class Workers {
  static current;
  /** Each has a `path`, a `version`, a `serial` and `end(how)`. */
  runs = new Set();
  serial = 0;
  /** From now on, every run behaves. */
  calm = false;
  #templates = new Map();

  constructor(dice, clock, observer) {
    Object.assign(this, { dice, clock, observer });
    Workers.current = this;
  }

  toSpec(design, above = null) {
    const { kind, version, listens, restart, pool, children, ...options } = design;
    const path = above === null ? '' : above + design.id;
    if (children)
      return {
        ...options,
        ...(restart && { restart }),
        children: children.map((child) => this.toSpec(child, path && `${path}/`)),
      };
    if (pool) return { ...options, strategy: 'simple_one_for_one', intensity: false, template: this.#template(pool) };
    const policy = restart === 'step' ? { ready: 'exit' } : { ready: 'notify', restart };
    if (kind === 'process')
      return { ...options, ...policy, command: [String(version)], listen: listens ? 1 : undefined };
    return {
      ...options,
      ...policy,
      class: Clerk,
      args: [path, version, restart === 'step'],
      mailbox: { timeout: 500 },
    };
  }

  launch(path, version, ctx, isStep) {
    const { dice, clock, calm } = this;
    const alarms = [];
    const later = (seconds, callback) =>
      seconds ? this.runs.has(run) && alarms.push(clock.after(seconds, callback)) : callback();
    const run = { path, version, serial: ++this.serial, later };
    this.observer.launched(run);
    this.runs.add(run);
    const gone = () => {
      for (const alarm of alarms) alarm.stop();
      return this.runs.delete(run);
    };
    run.ended = new Promise((resolve, reject) => {
      run.end = (how) => {
        if (!gone()) return;
        if (how === 'finish') resolve();
        else reject(how === 'crash' ? new Error('crash') : how === 'ignore' ? new Ignore() : new Shutdown('enough'));
      };
    });
    const fate = calm ? 'ready' : dice.pick([...Array(14).fill('ready'), 'crash', 'crash', 'hang', 'ignore', 'short']);
    const begin = () => {
      if (fate === 'crash' || fate === 'ignore') return run.end(fate);
      if (isStep) return run.end('finish');
      if (fate === 'short') later(0.5, () => run.end('crash'));
      return fate !== 'hang' && ctx.ready();
    };
    later(calm ? 0.1 : dice.pick(MOMENTS), begin);
    const stopsIn = calm ? 0 : dice.pick([...MOMENTS, 100]);
    // A run that is forced or abandoned is gone once its scope has ended.
    ctx.scope.signal.addEventListener('abort', gone);
    return Object.assign(run, {
      stop: () => void later(stopsIn, () => run.end('finish')),
      kill: () => run.end('finish'),
    });
  }

  #template(version) {
    if (!this.#templates.has(version)) {
      this.#templates.set(version, (restart) => ({ command: [String(version)], ready: 'notify', restart, delay: 0.1 }));
    }
    return this.#templates.get(version);
  }
}
