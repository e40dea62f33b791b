import { expect } from 'chai';
import { objectChild, Supervisor } from 'evisor';
import fc from 'fast-check';

const run = () => {};
const command = 'true';

function errorOf(spec) {
  try {
    new Supervisor(spec);
  } catch (error) {
    expect([TypeError, RangeError], error.stack).to.include(error.constructor);
    return error;
  }
  return undefined;
}

describe("A supervisor's spec", () => {
  const mistakes = [
    [{ command, restrat: 1 }, 'restrat', /^unknown option "restrat" in child "jobs\/a"\. Did you mean "restart"\?$/],
    [{ command, restart: 'always' }, 'restart', /^restart of child "jobs\/a" must be one of .* but is 'always'/],
    [{ comand: 'true' }, 'comand', /Did you mean "command"/],
    [{}, '', /needs one of these: command, run, class/],
    [{ command, run }, 'run', /cannot be combined with command/],
    [{ run, id: 'a/b' }, 'id', /without slashes/],
    [{ run, id: undefined }, 'id', /^id of children\[0\] of "jobs" must be a string/],
    [{ run, listen: 80 }, 'listen', /is for process children, but this is a task child/],
    [{ run, ready: 'ipc' }, 'ready', /'notify', 'exit'/],
    [{ run, ready: 'exit', restart: 'permanent' }, 'restart', /a step is meant to end/],
    [{ run, schedule: { cron: '* * * * *' }, restart: 'permanent' }, 'restart', /scheduled job/],
    [{ run, schedule: { cron: 'daily' } }, 'schedule.cron', /^cron of child "jobs\/a" must be/],
    [{ run, schedule: { cron: '* * * * *', timezone: 'Mars' } }, 'schedule.timezone', /'Mars'/],
    [{ run, significant: true }, 'significant', /permanent child/],
    [{ run, significant: true, restart: 'transient' }, 'significant', /'never'/],
    [{ run, delay: 'soon' }, 'delay', /'soon'/],
    [{ run, delay: Infinity }, 'delay', /finite/],
    [{ run, delay: { initial: 2, max: 1 } }, 'delay.max', /at least/],
    [{ run, delay: { jitter: 2 } }, 'delay.jitter', /from 0 to 1, but is 2/],
    [{ run, limit: { max: -1 } }, 'limit.max', /but is -1/],
    [{ run, shutdown: 5 }, 'shutdown', /^shutdown of child "jobs\/a" must be an object/],
    [{ run, schedule: '0 3 * * *' }, 'schedule', /must be an object of the form \{ cron, timezone, atStart \}, but/],
    [{ run, shutdown: { killSignal: 9 } }, 'shutdown.killSignal', /unknown option/],
    [{ run, watch: ['a', 2] }, 'watch.1', /but is 2/],
    [{ class: run }, 'class', /must be a class/],
    [{ class: Map, mailbox: { capacity: 0 } }, 'mailbox.capacity', /but is 0/],
    [{ thread: './a.js', args: [run] }, 'args', /cannot be sent to a thread/],
    [{ thread: './a.js', access: 'unsafe' }, 'access', /is for object children/],
    [{ command: [] }, 'command', /names a program/],
    [{ command: ['sleep', 5] }, 'command.1', /must be a string, but is 5/],
    [{ command, stdout: 'file' }, 'stdout', /'file'/],
    [{ command, env: { A: [] } }, 'env.A', /^env.A of child "jobs\/a" must be a string/],
    [{ command, signal: 'TERM' }, 'signal', /killSignal/],
    [{ command, shutdown: { killSignal: 'TERMM' } }, 'shutdown.killSignal', /SIGTERM/],
    [{ command, instances: 'all' }, 'instances', /a number or 'cpus'/],
    [{ command, listen: ['nowhere'] }, 'listen.0', /'nowhere'/],
    [{ command, listen: 8080, ready: { port: 8080 } }, 'ready', /an old instance would answer/],
    [{ command, listen: '127.0.0.1:80', ready: { http: 'http://localhost/' } }, 'ready', /would answer/],
    [{ command, listen: 8080, ready: { fd: 3 } }, 'ready.fd', /from 4/],
    [{ command, ready: { port: 1, line: 'up' } }, 'ready.line', /cannot be combined with port/],
    [{ command, ready: { http: 'localhost:80' } }, 'ready.http', /a URL such as/],
    [{ command, ready: { line: 'up' }, stdout: 'ignore', stderr: 'ignore' }, 'ready', /'pipe'/],
    [{ command, health: { interval: 1 } }, 'health', /needs one of these: port, http, command/],
    [{ command, watchdog: 0 }, 'watchdog', /more than zero/],
    [{ template: run }, 'template', /needs the strategy 'simple_one_for_one'/],
    [{ children: [], strategy: 'simple_one_for_one' }, 'children', /give a template/],
    [{ children: [], intensity: true }, 'intensity', /but is true/],
  ];
  for (const [child, option, message] of mistakes) {
    it(`is refused at ${option || 'the child'} with ${message}`, () => {
      const children = [
        { id: 'fine', run },
        { id: 'jobs', children: [{ id: 'a', ...child }] },
      ];
      const error = errorOf({ children });
      const keys = option ? option.split('.').map((key) => (/^\d+$/.test(key) ? Number(key) : key)) : [];
      expect(error.message).to.match(message);
      expect(error.location).to.deep.equal(['children', 1, 'children', 0, ...keys]);
    });
  }

  it("may have another kind's option as undefined, also at the root", () => {
    const absent = { command: undefined, run: undefined, class: undefined, thread: undefined, start: undefined };
    expect(errorOf({ ...absent, children: [{ ...absent, id: 'a', children: [] }] })).to.equal(undefined);
    expect(errorOf({ command }).location).to.deep.equal(['command']);
  });

  it("is refused without a URL's password, wherever the URL was put", () => {
    for (const url of ['http://me:hunter2@a/', 'ftp://a/?x=1&password=hunter2', new URL('ftp://me:hunter2@a')]) {
      for (const options of [{ ready: url }, { health: url }, { health: [url] }, { listen: url }, { delay: url }]) {
        const { message } = errorOf({ children: [{ id: 'a', command, ...options }] }) ?? { message: '' };
        expect(message).to.not.include('hunter2');
        if (typeof url === 'string' && !options.listen) expect(message).to.include('***');
      }
    }
  });

  it('is refused for a repeated id, at the second use', () => {
    const child = { id: 'a', run };
    expect(errorOf({ children: [child, child] }).location).to.deep.equal(['children', 1, 'id']);
  });

  it('may be 32 levels deep but no more, and may not contain itself', () => {
    const nest = (depth) => ({ id: 's', children: depth > 0 ? [nest(depth - 1)] : [] });
    expect(errorOf(nest(32))).to.equal(undefined);
    expect(errorOf(nest(33)).message).to.match(/more than 32 levels deep/);
    const cyclic = nest(0);
    cyclic.children.push(cyclic);
    expect(errorOf(cyclic).message).to.match(/contain itself/);
  });

  it('gets a located error, or none, whatever an option holds', () => {
    const options =
      `id restart delay limit shutdown ready startTimeout significant watch schedule health watchdog listen
      instances env cwd fds quit args method mailbox access strategy intensity children command thread`.split(/\s+/);
    const key = fc.constantFrom(...'max period timeout port http line fd command cron method initial'.split(' '));
    const value = fc.anything({ key, withNullPrototype: true, withBigInt: true, withSparseArray: true, maxDepth: 2 });
    const kind = fc.constantFrom({ command }, { run }, { class: Map }, { thread: 'a.js' }, { children: [] });
    const property = fc.property(kind, fc.constantFrom(...options), value, (base, option, anything) => {
      const error = errorOf({ children: [{ id: 'a', ...base, [option]: anything }] });
      if (!error) return;
      expect(error.location.slice(0, 2)).to.deep.equal(['children', 0]);
      expect(error.message).to.match(/child/);
    });
    fc.assert(property, { seed: 5, numRuns: 3000 });
  });

  it('shows the tree that it would run, as plain data, without starting anything', () => {
    const app = new Supervisor({
      id: 'shop',
      children: [
        { id: 'web', command: ['no-such-program'], instances: 2, listen: '127.0.0.1:1' },
        objectChild({ id: 'cache', class: Map }),
      ],
    });
    const status = app.status();
    const flatten = ({ path, kind, state, children }) => [`${path} ${kind} ${state}`, ...children.flatMap(flatten)];
    expect(status).to.include({ id: 'shop', ok: false });
    expect(JSON.parse(JSON.stringify(status))).to.deep.equal(status);
    expect(status.children.flatMap(flatten)).to.deep.equal([
      'web supervisor stopped',
      'web/1 process stopped',
      'web/2 process stopped',
      'cache object stopped',
    ]);
  });
});
