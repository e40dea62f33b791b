// Calls every method, in every state, with good and bad values, also from callbacks and on closed loops.
import { openSync } from 'node:fs';
import { expect } from 'chai';
import * as ev from 'evisor';
import fc from 'fast-check';

const NUMBERS = [
  0,
  -0,
  1,
  2,
  3,
  -1,
  0.001,
  1e-300,
  1.5,
  255,
  2 ** 31 - 1,
  2 ** 31,
  2 ** 53,
  1e300,
  -1e300,
  NaN,
  Infinity,
  -Infinity,
];
const OTHERS = [
  undefined,
  null,
  true,
  '',
  'x',
  '1ms',
  '-1s',
  'a\0b',
  'once',
  'all',
  10n,
  Symbol('s'),
  [],
  {},
  { fd: -1 },
  { fd: 'x' },
];
const WHENS = [
  ...NUMBERS.flatMap((n) => [{ at: n }, { interval: n }, { interval: 0.5, offset: n }, { reschedule: () => n }]),
  { cron: '* * * * * *' },
  { cron: 'often' },
];
const BAD = [...NUMBERS, ...OTHERS, Object.create(null), new Date(NaN)];

const ARGUMENT =
  /\b(fd|events|revents|after|repeat|when|at|interval|offset|cron|reschedule|signal|pid|trace|follow|path|inner|callback|options|loop|priority|keepalive|onError|timeout|mode|how|backend)\b/;
const STATE_CODES = ['EBADF', 'ECHILD', 'ERR_LOOP_CLOSED', 'ERR_DEFAULT_LOOP', 'ERR_IN_RESCHEDULE'];

/** One run. Each choice takes the next of `dice`, so that fast-check can shrink a failure. */
class World {
  loops = [ev.loop, new ev.Loop(), new ev.Loop(), new ev.Loop({ backend: 'poll' }), new ev.Loop({ backend: 'select' })];
  fds = [...ev.pipe(), ...ev.socketPair(), openSync(import.meta.filename)];
  closedFds = [];
  watchers = [];
  surprises = [];
  controller = new AbortController();
  nesting = 0;

  constructor(dice, tally) {
    this.dice = dice;
    this.tally = tally;
  }

  pick = (list) => list[(this.dice.pop() ?? 0) % list.length];
  value = (good) => this.pick(this.pick([good, good, good, good, BAD]));
  fd = () => this.value([...this.fds, ...this.closedFds]);
  duration = () => this.value([0, 0, 0.0001, '1h']);
  onError = (error) => this.judge(error);

  callback = () => {
    this.tally.callbacks++;
    this.step();
  };

  leading = {
    IoWatcher: () => [this.fd(), this.value([1, 2, 3])],
    TimerWatcher: () => [this.duration(), this.duration()],
    PeriodicWatcher: () => [this.value([this.pick(WHENS), { reschedule: (_, now) => this.step() ?? now }])],
    // A signal that no test sends, and whose handler nothing else needs.
    SignalWatcher: () => [this.pick(['winch', 'SIGURG', 34, 'KILL', 0, 65, null, 'x', NaN])],
    ChildWatcher: () => [this.value([0, process.ppid])],
    StatWatcher: () => [this.value(['/proc/self', '/no/such/file', import.meta.filename]), this.duration()],
    IdleWatcher: () => [],
    PrepareWatcher: () => [],
    CheckWatcher: () => [],
    ForkWatcher: () => [],
    EmbedWatcher: () => [this.value(this.loops)],
  };

  options() {
    const options = { loop: this.pick(this.loops), onError: this.onError };
    const extra = { priority: [-2, 0, 2, 9], keepalive: [false], signal: [this.controller.signal], trace: [true] };
    const name = this.pick(['data', 'data', 'loop', ...Object.keys(extra)]);
    return { ...options, [name]: this.value(extra[name] ?? this.loops) };
  }

  create = () => {
    const kind = this.pick(Object.keys(this.leading));
    const watcher = new ev[kind](
      ...this.leading[kind](),
      this.value([this.callback, this.callback, null]),
      this.options(),
    );
    this.watchers.push(watcher);
    watcher.start();
  };

  useWatcher = () => {
    const watcher = this.pick(this.watchers);
    if (!watcher) return;
    const leading = this.leading[watcher.constructor.name];
    this.pick([
      () => watcher[this.pick(['start', 'start', 'stop', 'ref', 'unref', 'clearPending', Symbol.dispose])](),
      () => watcher[this.pick(['again', 'refresh', 'sweep'])]?.(),
      () => watcher[this.pick(['invoke', 'feedEvent'])](this.value([ev.CUSTOM, ev.ERROR, ev.CHECK, -1])),
      () => watcher.set(...leading()),
      () => (watcher.priority = this.value([-2, 1])),
      () => (watcher.keepalive = this.value([true, false])),
      () => (watcher.callback = this.value([this.callback, null])),
      () => {
        const name = this.pick(['fd', 'events', 'after', 'repeat', 'pid', 'interval', 'path']);
        if (name in watcher) watcher[name] = name === 'fd' ? this.fd() : this.value([1]);
      },
      () => ['active', 'pending', 'at', 'remaining', 'exit', 'attr', 'inner'].map((name) => watcher[name]),
    ])();
  };

  useLoop = () => {
    const loop = this.pick(this.loops);
    this.pick([
      () => loop.run('nowait'),
      () => loop.run('nowait'),
      () => loop.run('nowait'),
      () => loop.run(this.pick(BAD.filter((mode) => mode !== undefined && mode !== 'once'))),
      () => loop.break(this.value(['one', 'all'])),
      () => loop.feedFdEvent(this.fd(), this.value([1, 2, 3])),
      () => loop.feedSignalEvent(this.value(['WINCH'])),
      () => [loop.updateNow(), loop.now(), loop.pendingCount, loop.depth],
      () => ev.once(this.pick([null, this.fd()]), this.value([1]), this.duration(), this.callback, this.options()),
      () =>
        this.pick([() => loop.close(), () => this.controller.abort(), () => this.closeFd(), () => this.closeFd()])(),
    ])();
  };

  closeFd() {
    if (this.fds.length > 0) this.closedFds.push(...this.fds.splice(this.pick([...this.fds.keys()]), 1));
    ev.closeFd(this.closedFds.at(-1) ?? 9999);
    if (this.fds.length === 0) this.closeFd = () => {};
  }

  step() {
    if (this.dice.length === 0 || this.nesting > 8) return;
    this.nesting++;
    try {
      this.pick([this.create, this.useWatcher, this.useWatcher, this.useLoop])();
    } catch (error) {
      this.judge(error);
    }
    this.nesting--;
  }

  judge(error) {
    const namesArgument = (error instanceof TypeError || error instanceof RangeError) && ARGUMENT.test(error.message);
    const deliberate = /must (not )?be|unknown option|must name|for ever/.test(error.message);
    if ((namesArgument && deliberate) || STATE_CODES.includes(error.code)) this.tally.errors++;
    else this.surprises.push(error);
  }

  end() {
    this.dice.length = 0;
    for (const loop of this.loops.slice(1)) loop.close();
    for (const watcher of [...this.watchers, ...ev.loop.watchers()]) watcher.stop();
    this.fds.forEach((fd) => ev.closeFd(fd));
  }
}

describe('any order of calls, with any values', () => {
  it('gives errors that name the argument, and never a crash', async () => {
    const tally = { errors: 0, callbacks: 0 };
    const dice = fc.array(fc.noBias(fc.nat(1e6)), { maxLength: 2000, size: 'max' });
    const property = fc.asyncProperty(dice, async (rolls) => {
      const world = new World([...rolls], tally);
      try {
        for (let steps = 1; world.dice.length > 0; steps++) {
          world.step();
          if (steps % 16 === 0) await new Promise(setImmediate);
        }
      } finally {
        world.end();
      }
      if (world.surprises.length > 0) throw world.surprises[0];
      expect([ev.loop.watchers().length, ev.loop.run('nowait'), ev.loop.pendingCount]).to.deep.equal([0, false, 0]);
    });
    await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 200) });
    expect(Math.min(tally.errors, tally.callbacks)).to.be.above(1000);
  }).timeout(600000);
});
