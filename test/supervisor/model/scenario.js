// One random scenario: calls of every kind, crashes and failed starts, in virtual time, with the rules checked throughout.
import assert from 'node:assert/strict';
import { readState, writeState } from '../../../out/supervisor/machine/stored.js';
import { Tree } from '../../../out/supervisor/runtime/tree.js';
import { VirtualClock } from '../support/virtual.js';
import { byPath, Designer } from './designs.js';
import { Dice } from '../../../scripts/lib/dice.js';
import { Workers } from './workers.js';

const ACTIONS = `crash crash crash finish shutdown stopChild stopChild startChild restartChild removeChild reloadChild
  reloadChild triggerChild addChild spawnChild spawnChild upgrade upgrade upgrade upgrade call call restartTree`.split(
  /\s+/,
);

const flatten = ({ children }) => children.flatMap((child) => [child, ...flatten(child)]);
const parentOf = (path) => path.slice(0, Math.max(path.lastIndexOf('/'), 0));
const isBelow = (path, above) => above === '' || path.startsWith(`${above}/`);

export class Scenario {
  trace = [];
  faults = [];
  unsettled = new Set();
  /** Each call of upgrade() that was taken, with its design and, in the end, whether it succeeded. */
  upgrades = [];
  /** Children on which the last call was a stop. */
  stopped = new Set();
  /** The paths that may be down or gone for a reason. */
  excused = new Set();
  /** The paths that may have two runs. */
  renewed = new Set();
  /** What was removed from the spec of a tree at rest. */
  struck = new Set();
  added = new Map();
  lastNoted = new Map();
  messages = 0;
  /** The one upgrade that is under way, as long as nothing else has happened since it began. */
  undisturbed = null;
  /** Actions that the next event's listener takes. */
  reflexes = [];

  constructor(seed) {
    this.dice = new Dice(seed);
    this.designer = new Designer(this.dice);
    this.clock = new VirtualClock(flush);
    this.workers = new Workers(this.dice, this.clock, this);
    this.first = this.designer.root();
    this.say(JSON.stringify(this.first));
    this.tree = new Tree(
      this.workers.toSpec(this.first),
      this.clock,
      { emit: (event) => this.observe(event) },
      () => {},
    );
  }

  /** The design of the last upgrade that has not failed. */
  get wanted() {
    return this.upgrades.findLast(({ ok }) => ok !== false)?.design ?? this.first;
  }

  get isUpgrading() {
    return this.upgrades.some(({ ok }) => ok === undefined);
  }

  async play() {
    const { dice, clock, tree, workers } = this;
    workers.calm = !dice.oneIn(3);
    this.track('start', tree.start());
    if (workers.calm) await clock.advance(10);
    workers.calm = false;
    for (let actions = dice.below(25); actions > 0; actions--) {
      if (dice.oneIn(2)) await clock.advance(dice.pick([0, 0.1, 0.5, 1, 3, 20]));
      const action = dice.pick(ACTIONS);
      if (dice.oneIn(8)) this.reflexes.push(action);
      else this.act(action);
    }
    this.reflexes.length = 0;
    await flush();
    this.checkPlain();
    if (!dice.oneIn(4)) {
      workers.calm = true;
      await clock.advance(2000);
      this.expect(this.unsettled.size === 0, `these calls never settled: ${[...this.unsettled].map(String)}`);
      this.checkSpec();
      this.checkUp();
    }
    this.undisturbed = null;
    this.track('stop', tree.stop(dice.oneIn(3)));
    await clock.advance(2000);
    this.expect(this.unsettled.size === 0, `these calls outlasted the stop: ${[...this.unsettled].map(String)}`);
    this.expect(workers.runs.size === 0 && clock.alarms.size === 0, 'a run or an alarm is left');
    this.checkSpec();
    const { m, seats, hosts } = tree.runtime;
    const size = flatten(tree.status()).length + 1;
    this.expect(
      m.state.children.size === size && seats.size <= size && hosts.size + m.state.changes.size === 0,
      'a record is left',
    );
    return this.faults;
  }

  say(text) {
    this.trace.push(`${this.clock.time.toFixed(1)} ${text}`);
  }

  expect(holds, fault) {
    if (holds) return;
    this.faults.push(fault);
    this.say(`FAULT: ${fault}`);
  }

  track(name, promise, onSuccess = () => {}, onFailure = () => {}) {
    const call = { toString: () => name };
    this.unsettled.add(call);
    this.say(`> ${name}`);
    const settle = (text, then) => {
      this.unsettled.delete(call);
      this.say(`< ${name}: ${text}`);
      then();
    };
    const failed = (error) => {
      const isRefusal =
        error.path !== undefined || / is neither | is not a | is a pool|need an object/.test(error.message);
      this.expect(isRefusal, error.stack);
      settle(error.message, () => onFailure(error));
    };
    promise.then(() => settle('ok', onSuccess), failed);
  }

  act(action) {
    const { dice, tree, workers } = this;
    const all = flatten(tree.status()).filter(({ path }) => tree.find(path));
    const { path } = dice.pick(all) ?? {};
    if (action !== 'call') this.undisturbed = null;
    if (action === 'upgrade') return this.upgrade();
    if (action === 'restartTree') return this.restartTree();
    if (path === undefined) return undefined;
    if (action in this) return this[action](path, all);
    if (action.endsWith('Child')) return this.callOn(action, path);
    const run = dice.pick([...workers.runs]);
    this.say(`${action} ${run?.path}`);
    return run?.end(action);
  }

  callOn(action, path) {
    const { tree, workers } = this;
    const seat = tree.get(path);
    const since = workers.serial;
    const isStop = action === 'stopChild' || action === 'removeChild';
    const wasStopped = this.stopped.has(seat);
    if (action === 'removeChild' && !tree.runtime.m.root.run) this.struck.add(path);
    if (isStop) {
      this.excuse(path);
      // A stop below a supervisor that is itself meant to be down has nothing to hold for.
      if (tree.stateOf(seat) !== 'stopped' || tree.status().state === 'running') this.stopped.add(seat);
    } else if (action !== 'triggerChild' || seat.child.rules.step) {
      this.stopped.delete(seat);
      for (const below of this.stopped)
        if (action === 'startChild' && parentOf(below.path) === path) this.stopped.delete(below);
    }
    if (action === 'reloadChild') this.renewed.add(path);
    const succeeded = () => {
      if (action !== 'reloadChild' && action !== 'restartChild') return;
      const old = [...workers.runs].find((run) => run.path === path && run.serial <= since);
      this.expect(!old, `${action} succeeded, but the old run of ${path} goes on`);
    };
    this.track(
      `${action} ${path}`,
      tree[action](path),
      succeeded,
      () => (wasStopped || action !== 'stopChild') && this.excuse(path),
    );
  }

  addChild(path) {
    const above = parentOf(path);
    const design = this.designer.child({ autoShutdown: 'never' }, 1);
    const prefix = above && `${above}/`;
    for (const entry of byPath({ children: [design] }, prefix)) this.added.set(...entry);
    this.track(
      `addChild ${prefix}${JSON.stringify(design)}`,
      this.tree.addChild(this.workers.toSpec(design, prefix), above),
    );
  }

  spawnChild(path, all) {
    const pool = all.map((each) => this.tree.find(each.path)).find(({ plan }) => plan.template) ?? this.tree.get(path);
    const restart = this.dice.pick(['permanent', 'transient']);
    this.track(`spawnChild ${pool.path}`, (async () => this.tree.spawnChild(pool, [restart]))());
  }

  call(_, all) {
    const clerk = this.dice.pick(all.filter(({ kind }) => kind === 'object'));
    for (let count = clerk ? 3 : 0; count > 0; count--) {
      this.track(`call ${clerk.path}`, this.tree.get(clerk.path).call('note', [++this.messages]));
    }
  }

  restartTree() {
    if (this.tree.isRunning) return this.dice.oneIn(3) && this.track('stop', this.tree.stop(this.dice.oneIn(3)));
    this.stopped.clear();
    return this.track('start', this.tree.start());
  }

  upgrade() {
    const { tree } = this;
    const { state } = tree.status();
    const isQuiet =
      this.unsettled.size === 0 && flatten(tree.status()).every((each) => /running|stopped/.test(each.state));
    const [from, design] = [this.wanted, this.designer.revise(this.wanted)];
    // It is refused during a boot or a stop.
    const upgrade = { design, ok: state === 'running' || state === 'stopped' ? undefined : false };
    this.upgrades.push(upgrade);
    // A child that has left comes back with a new spec.
    for (const seat of this.stopped)
      if (seat.child.removed || seat.child.rules.restart === 'temporary') this.stopped.delete(seat);
    if (isQuiet && state === 'running') this.undisturbed = { from: byPath(from), to: byPath(design), failures: 0 };
    for (const [path, { listens }] of byPath(design)) if (listens) this.renewed.add(path);
    const settled = (ok) => () => {
      upgrade.ok = ok;
      this.undisturbed = null;
    };
    this.track(
      `upgrade ${JSON.stringify(design)}`,
      tree.upgrade(this.workers.toSpec(design), false),
      settled(true),
      settled(false),
    );
  }

  excuse(path) {
    this.excused.add(path);
  }

  launched({ path, version }) {
    const others = [...this.workers.runs].filter((run) => run.path === path).length;
    const mayOverlap = [...this.renewed].some((each) => each === path || isBelow(path, each));
    this.expect(others <= (mayOverlap ? 1 : 0), `runs of ${path} overlap`);
    const pool = byPath(this.wanted).get(parentOf(path))?.pool;
    if (pool && !this.isUpgrading) this.expect(version === pool, `${path} runs an old template`);
  }

  noted(path, number) {
    this.expect(number > (this.lastNoted.get(path) ?? 0), `${path} got message ${number} out of order`);
    this.lastNoted.set(path, number);
  }

  observe(event) {
    const { type, path, next, failed, expected } = event;
    this.say(`${type} ${path}${type === 'exit' ? ` failed=${failed} expected=${expected} next=${next}` : ''}`);
    const seat = this.tree.find(path);
    if (type === 'start') {
      // The call that a listener makes comes too late for a start that has been decided on.
      this.expect(
        !this.stopped.has(seat) || this.tree.stateOf(seat) !== 'starting',
        `${path} was started after its stop`,
      );
      for (const below of this.stopped) if (isBelow(below.path, path)) this.stopped.delete(below);
    }
    if (
      type === 'exit' &&
      next === 'none' &&
      !event.oldRunServes &&
      (!expected || seat?.child.rules.restart !== 'permanent')
    )
      this.excuse(path);
    if (type === 'giveUp')
      this.expect(
        !seat?.child.rules.optional || this.upgrades.length > 0,
        `the optional ${path} failed its supervisor`,
      );
    if (this.undisturbed) this.checkUpgrade(event, this.undisturbed);
    if (this.reflexes.length > 0) this.act(this.reflexes.pop());
  }

  checkUpgrade({ type, path, expected, failed }, upgrade) {
    const isSpontaneous =
      type === 'exit' && (!expected || failed) && !upgrade.to.get(path)?.restart?.startsWith('step');
    if (type === 'restart' || type === 'giveUp' || (isSpontaneous && (!failed || ++upgrade.failures > 1)))
      this.undisturbed = null;
    if (type !== 'stop' || /^(root)?$/.test(path)) return;
    // What is removed stops in the reverse of the start, at whatever level, and on the way back too.
    const [from, to] = upgrade.to.has(path) ? [upgrade.to, upgrade.from] : [upgrade.from, upgrade.to];
    if (to.has(path) || !from.has(path) || (parentOf(path) && !to.has(parentOf(path)))) return;
    if (this.tree.runtime.m.parentOf(this.tree.find(path)?.child ?? { parent: null })?.branch.mode !== 'running')
      return;
    const later = [...from.keys()]
      .slice([...from.keys()].indexOf(path) + 1)
      .filter((each) => !to.has(each) && !isBelow(each, path));
    const left = [...this.workers.runs].find((run) => later.includes(run.path));
    this.expect(!left, `${path} was stopped before ${left?.path} had ended`);
  }

  /** The tree is on the spec of the last upgrade that succeeded. */
  checkSpec() {
    const wanted = byPath(this.wanted);
    const present = flatten(this.tree.status());
    const isAdded = (path) =>
      this.added.has(path) || (wanted.get(parentOf(path)) ?? this.added.get(parentOf(path)))?.pool;
    const listed = present.map(({ path }) => path).filter((path) => !isAdded(path));
    const mayBeGone = (path) =>
      [...this.excused].some((each) => each === path || isBelow(path, each)) ||
      wanted.get(path).restart === 'temporary';
    const isStruck = (path) => [...this.struck].some((each) => each === path || isBelow(path, each));
    const expected = [...wanted.keys()].filter(
      (path) => listed.includes(path) || !(this.tree.isRunning ? mayBeGone(path) : isStruck(path)),
    );
    this.expect(String(listed) === String(expected), `the tree has ${listed}, and not ${expected}`);
    for (const { path, version } of this.workers.runs) {
      const isRestored = !this.trace.some((line) => line.endsWith(`warning ${path}`));
      if (wanted.has(path) && isRestored)
        this.expect(version === wanted.get(path).version, `${path} runs version ${version}`);
    }
  }

  /** All is up that has no reason to be down, with one run each. */
  checkUp() {
    const designs = new Map([...this.added, ...byPath(this.wanted)]);
    const visit = ({ path, state, kind, children }) => {
      const { autostart = true, isInstance } = designs.get(path) ?? {};
      const wasDormant = this.upgrades.some(({ design }) => byPath(design).get(path)?.autostart === false);
      if (state === 'stopped' && (this.excused.has(path) || (!isInstance && (!autostart || wasDormant)))) return;
      this.expect(state === 'running', `${path} is ${state}`);
      this.expect(!this.stopped.has(this.tree.get(path)), `${path} runs after its stop`);
      const runs = [...this.workers.runs].filter((run) => run.path === path).length;
      this.expect(runs === (kind === 'supervisor' ? 0 : 1), `${path} has ${runs} runs`);
      const { instances, restart } = designs.get(path) ?? {};
      const isIdle = children.every((child) => child.state === 'stopped');
      this.expect(!(instances && restart === 'step' && isIdle), `${path} runs with nothing to wait for`);
      children.forEach(visit);
    };
    if (this.tree.isRunning) this.tree.status().children.forEach(visit);
  }

  /** The machine's state is plain data, at any moment. */
  checkPlain() {
    const { state } = this.tree.runtime.m;
    const table = [];
    const text = JSON.stringify(writeState(state, (rules) => table.push(structuredClone(rules)) - 1));
    assert.deepEqual(
      readState(JSON.parse(text), (name) => table[name]),
      state,
    );
  }
}

/** Lets all promise callbacks run. */
function flush() {
  return new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)));
}
