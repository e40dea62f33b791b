import { expect } from 'chai';
import fc from 'fast-check';
import { virtualTree } from './support/virtual.js';

const STRATEGIES = ['one_for_one', 'one_for_all', 'rest_for_one'];
const moment = fc.constantFrom(0, 0, 0.1, 1, 3);
const behaviour = fc.record({
  startsIn: moment,
  stopsIn: fc.oneof(moment, fc.constant(100)),
  failsToStart: fc.constantFrom(false, false, false, false, true),
  heedsKill: fc.constantFrom(true, true, true, false),
});
const worker = fc.record({
  restart: fc.constantFrom('permanent', 'permanent', 'transient', 'temporary', 'step'),
  delay: moment,
  // One for each of its runs in turn.
  behaviours: fc.array(behaviour, { maxLength: 6 }),
});
const supervisorOf = (child) =>
  fc.record({
    strategy: fc.constantFrom(...STRATEGIES),
    intensity: fc.constantFrom(false, false, { max: 2, period: 5 }),
    delay: moment,
    children: fc.array(child, { minLength: 1, maxLength: 4 }),
  });
const action = fc.record({
  after: fc.oneof(moment, fc.constant(null)),
  what: fc.constantFrom(...'crash crash crash finish stop start restart remove add reload upgrade'.split(' ')),
  pick: fc.nat(),
  worker,
});
const scenario = fc.record({
  root: supervisorOf(fc.oneof(worker, worker, supervisorOf(fc.oneof(worker, worker, supervisorOf(worker))))),
  actions: fc.array(action, { maxLength: 25, size: 'max' }),
  settles: fc.boolean(),
  force: fc.boolean(),
});

describe('Supervision under random faults and calls', () => {
  it('keeps its rules, brings back what is wanted, and leaves nothing behind', async function () {
    const numRuns = Number(process.env.PROPERTY_RUNS ?? 2000);
    this.timeout(60_000 + numRuns * 50);
    await fc.assert(
      fc.asyncProperty(scenario, (each) => new World(each.root).play(each)),
      { seed: 20251, numRuns },
    );
  });
});

class World {
  /** What the test knows of each child, by path, from the workers' own side and from events. */
  nodes = new Map();
  faults = [];
  unsettled = 0;
  crashes = new Set();
  calm = false;

  constructor(root) {
    this.specOf(root, null, '');
    Object.assign(
      this,
      virtualTree(this.rootSpec(), (event) => this.observe(event)),
    );
  }

  rootSpec() {
    const { strategy, intensity, children } = this.nodes.get('').spec;
    return { strategy, intensity, children };
  }

  specOf(model, parent, id) {
    const path = parent?.path ? `${parent.path}/${id}` : id;
    const node = { model, parent, path, children: [], runs: new Set(), starts: 0, excused: false };
    this.nodes.set(path, node);
    parent?.children.push(node);
    const { restart, delay, children, strategy, intensity } = model;
    if (children) {
      return (node.spec = {
        id,
        delay,
        strategy,
        intensity,
        children: children.map((child, n) => this.specOf(child, node, `c${n}`)),
      });
    }
    const policy = restart === 'step' ? { ready: 'exit' } : { ready: 'notify', restart };
    return (node.spec = { id, delay, ...policy, start: (ctx) => this.startWorker(node, ctx) });
  }

  startWorker(node, ctx) {
    const planned = this.calm ? undefined : node.model.behaviours[node.starts++];
    const { startsIn = 0, stopsIn = 0, failsToStart = false, heedsKill = true } = planned ?? {};
    if (node.runs.size > (node.reloads > 0 ? 1 : 0)) this.faults.push(`runs of ${node.path} overlap`);

    const run = { alarms: [] };
    const later = (seconds, callback) => (seconds ? run.alarms.push(this.clock.after(seconds, callback)) : callback());
    const ended = new Promise((resolve, reject) => {
      run.end = (fails) => {
        if (!node.runs.delete(run)) return;
        for (const alarm of run.alarms) alarm.stop();
        const error = new Error('crash');
        if (fails) this.crashes.add(error);
        if (fails) reject(error);
        else resolve();
        // A late word from an old run must change nothing.
        this.clock.after(0.5, ctx.ready);
      };
    });
    node.runs.add(run);
    later(startsIn, () => (failsToStart || node.model.restart === 'step' ? run.end(failsToStart) : ctx.ready()));
    const kill = () => {
      if (!heedsKill) for (const alarm of run.alarms) alarm.stop();
      if (heedsKill) run.end(false);
      else node.runs.delete(run);
    };
    return { ended, stop: () => node.runs.has(run) && later(stopsIn, () => run.end(false)), kill };
  }

  observe({ type, path, error }) {
    const node = this.nodes.get(path);
    if (type === 'exit') this.crashes.delete(error);
    for (const child of type === 'start' ? node.children : []) {
      Object.assign(child, { excused: child.heldDown, heldDown: false, booted: false });
    }
    if (type === 'ready') node.booted = true;
    // A call acts at once, so order is promised only among children that no call has touched.
    if (node.touched || this.unordered) return;
    const siblings = node.parent.children.filter((sibling) => !sibling.touched && this.tree.find(sibling.path));
    const stateOf = (sibling) => this.stateOf(sibling);
    const place = siblings.indexOf(node);
    const grouped = node.parent.model.strategy !== 'one_for_one';
    if (type === 'start' && (grouped || (!node.booted && !node.added))) {
      const early = siblings.slice(0, place).find((sibling) => {
        const state = stateOf(sibling);
        return grouped ? state === 'starting' || state === 'waiting' : !sibling.booted && state !== 'stopped';
      });
      if (early) this.faults.push(`${path} started before ${early.path} was ready`);
    }
    if (type === 'stop') {
      const late = siblings.slice(place + 1).find((sibling) => stateOf(sibling) !== 'stopped' && sibling.runs.size > 0);
      if (late) this.faults.push(`${path} was stopped before ${late.path} had ended`);
    }
  }

  stateOf({ path }) {
    return this.tree.stateOf(this.tree.get(path));
  }

  track(promise, onRejection = () => {}) {
    this.unsettled++;
    return promise
      .catch((error) => {
        if (!error.path) this.faults.push(error.stack);
        onRejection();
      })
      .finally(() => this.unsettled--);
  }

  act({ what, pick, worker: model }) {
    const nodes = [...this.nodes.values()].filter(({ path }) => this.tree.find(path));
    const node = nodes[pick % nodes.length];
    if (!node) return;
    const { tree } = this;
    const { path, parent } = node;
    const excuse = () => (node.excused = true);
    if (what === 'crash' || what === 'finish') {
      if (what === 'finish' && node.model.restart === 'transient') excuse();
      return [...node.runs][0]?.end(what === 'crash');
    }
    if (what === 'add') {
      const spec = this.specOf(model, node.parent, `added${this.nodes.size}`);
      node.parent.children.at(-1).added = true;
      return this.track(tree.addChild(spec, parent.path));
    }
    if (what === 'upgrade') return this.upgrade(node, pick, model);
    node.touched = true;
    if (what === 'stop' || what === 'remove') {
      excuse();
      node.heldDown ||= !['starting', 'running'].includes(parent.path ? this.stateOf(parent) : 'running');
      return this.track(tree[`${what}Child`](path));
    }
    if (what !== 'reload') {
      // To start a run that has ended, before the supervisor has heard of that, does nothing.
      if (what === 'restart' || this.stateOf(node) !== 'running') node.excused = false;
      return this.track(tree[`${what}Child`](path), excuse);
    }
    if (node.model.children || this.stateOf(node) !== 'running' || node.reloads > 0) return;
    node.reloads = 1;
    this.track(tree.reloadChild(path), excuse).then(() => node.reloads--);
  }

  /** Changes or removes one child, may add another, and changes the strategy and order of the siblings. */
  upgrade({ spec, parent }, pick, model) {
    this.unordered = true;
    spec.delay += 0.1;
    parent.spec.strategy = STRATEGIES[pick % 3];
    if (pick % 5 === 0) parent.spec.children = parent.spec.children.filter((other) => other !== spec);
    if (pick % 2 === 0) parent.spec.children.push(this.specOf(model, parent, `new${this.nodes.size}`));
    parent.spec.children.reverse();
    this.track(this.tree.upgrade(this.rootSpec(), false));
  }

  async play({ actions, settles, force }) {
    const { tree, clock } = this;
    this.track(tree.start());
    for (const each of actions) {
      if (each.after !== null) await clock.advance(each.after);
      this.act(each);
    }
    if (settles) {
      this.calm = true;
      await clock.advance(1000);
      expect(this.unsettled, 'unsettled calls').to.equal(0);
      if (tree.status().state !== 'stopped') this.expectUp(tree.status());
    }
    this.unordered ||= force;
    this.track(tree.stop(force));
    await clock.advance(1000);

    expect(this.faults).to.deep.equal([]);
    expect(this.unsettled, 'unsettled calls').to.equal(0);
    expect(this.crashes, 'unnoticed crashes').to.have.length(0);
    expect(clock.alarms, 'alarms').to.have.length(0);
    expect(tree.status().state).to.equal('stopped');
    for (const { path, runs } of this.nodes.values()) expect(runs, `runs of ${path}`).to.have.length(0);
  }

  expectUp({ path, state, children }) {
    const { excused, model, runs } = this.nodes.get(path);
    if (state === 'stopped' && (excused || model.restart === 'step')) return;
    expect(state, `the state of ${path}`).to.equal('running');
    if (!model.children) expect(runs.size, `runs of ${path}`).to.equal(1);
    for (const child of children) this.expectUp(child);
  }
}
