import { expect } from 'chai';
import { ChildStartError, DuplicateChildError } from 'evisor';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { history, linesOf, next, Puppets, rejection, sandbox, settled, turn } from './support/helpers.js';
import { ask, underLoad, web } from './support/load.js';
import { holdBack } from './support/timers.js';

describe('upgrade()', () => {
  const { create, start, folder } = sandbox();
  const idsOf = (status) => status.children.map(({ id }) => id);
  let puppets, a, b, c, d;
  beforeEach(() => {
    puppets = new Puppets();
    [a, b, c, d] = ['a', 'b', 'c', 'd'].map((id) => puppets.spec(id));
  });

  async function started(spec) {
    const app = await start(spec);
    puppets.take();
    return app;
  }

  it('removes, adds and replaces in order, and leaves the rest running', async () => {
    const app = await started({ children: [a, { id: 's', children: [b, c] }] });
    await app.addChild(puppets.spec('extra'));
    await app.upgrade({ children: [d, { ...a, delay: undefined }, { id: 's', children: [{ ...c, delay: 1 }] }] });
    expect(puppets.take()).to.deep.equal(['start extra', 'start d', 'stop b', 'stop c', 'start c']);
    expect(idsOf(app.status())).to.deep.equal(['d', 'a', 's', 'extra']);
    await app.stop();
    await app.start();
    expect(puppets.take().join()).to.equal('stop extra,stop c,stop a,stop d,start d,start a,start c');
  });

  it("changes a supervisor's options and order without touching its children", async () => {
    const app = await started({ children: [a, b, c] });
    await app.upgrade({ strategy: 'rest_for_one', children: [c, b, a] });
    puppets.runs.get('b').crash();
    await settled(app);
    expect(puppets.take()).to.deep.equal(['stop a', 'start b', 'start a']);
  });

  it('goes back to the old spec when a part fails, without running a step again', async () => {
    const step = (version) => ({ id: 'step', ready: 'exit', run: () => puppets.trace.push(`step ${version}`) });
    const spec = { children: [step(1), a, b, c] };
    const app = await started(spec);
    await app.stopChild('c');
    puppets.failStarts.d = 1;
    await rejection(app.upgrade({ children: [step(2), { ...b, delay: 1 }, d] }), ChildStartError, /^d:/);
    expect(puppets.take().join()).to.equal('stop c,stop a,step 2,stop b,start b,fail d,start a,stop b,start b');
    expect(idsOf(app.status())).to.deep.equal(['step', 'a', 'b', 'c']);
    expect(app.status().ok).to.equal(true);
    await app.upgrade(spec);
    expect(puppets.take()).to.deep.equal([]);
  });

  it('keeps the handle and the watched files of a child that it removed and brought back', async () => {
    const watch = join(folder(), 'source');
    const app = await started({
      children: [
        { id: 'step', ready: 'exit', run() {}, watch },
        { id: 's', children: [a] },
      ],
    });
    const handle = app.child('s/a');
    puppets.failStarts.d = 1;
    await rejection(app.upgrade({ children: [d] }), ChildStartError);
    expect(handle.state).to.equal('running');
    writeFileSync(watch, '');
    await next(app, 'ready', 'step');
  });

  it('restarts a child on its new spec, though its old run has yet to end', async () => {
    const spec = (word) => ({
      children: [
        { id: 'a', command: `trap '' TERM; echo ${word}; read line`, ready: { line: word }, listen: '127.0.0.1:0' },
      ],
    });
    const app = await start(spec('old'));
    const old = app.child('a').pid;
    const upgraded = app.upgrade(spec('new'));
    await next(app, 'stop', 'a');
    const restarted = app.restartChild('a');
    process.kill(app.child('a').pid, 'SIGKILL');
    while (app.child('a').pid) await turn();
    process.kill(old, 'SIGKILL');
    await Promise.all([upgraded, restarted]);
    expect(linesOf(app, 'a')).to.deep.equal(['old', 'new', 'new']);
  });

  for (const [when, id, type] of [
    ['that it is about to add', 'd', DuplicateChildError],
    ['that it has removed', 'b', ChildStartError],
  ]) {
    it(`leaves addChild() the id of a child ${when}`, async () => {
      const slow = puppets.spec('slow', { stubborn: true });
      const app = await started({ children: [slow, b] });
      const failure = rejection(app.upgrade({ children: [d] }), type);
      await next(app, 'stop', 'slow');
      const added = await app.addChild({ ...c, id });
      puppets.failStarts.d = 1;
      puppets.runs.get('slow').finish();
      await failure;
      await app.stopChild(id);
      expect(added.state).to.equal('stopped');
      expect(puppets.running).to.not.include('c');
    });
  }

  it('keeps a child up that was started while it was under way, when it goes back', async () => {
    const app = await started({ children: [a] });
    await app.stopChild('a');
    const failure = rejection(app.upgrade({ children: [{ ...b, id: 'a' }, puppets.spec('c', { manual: true })] }));
    await next(app, 'start', 'c');
    await app.startChild('a');
    puppets.runs.get('c').crash();
    await failure;
    expect(puppets.running).to.deep.equal(['a']);
  });

  it('leaves a stopped child stopped, on its new spec', async () => {
    const app = await started({ children: [a] });
    await app.stopChild('a');
    await app.upgrade({ children: [{ ...b, id: 'a' }] });
    expect(puppets.running).to.deep.equal([]);
    await app.startChild('a');
    expect(puppets.running).to.deep.equal(['b']);
  });

  it('can turn a worker into a supervisor, and only swaps the spec of a tree at rest', async () => {
    const app = create({ children: [a] });
    await app.upgrade({ children: [b] });
    await app.start();
    await app.upgrade({ children: [{ id: 'b', children: [c] }] });
    expect(puppets.take()).to.deep.equal(['start b', 'stop b', 'start c']);
  });

  it('touches nothing for a wrong spec, or for an id that addChild() took', async () => {
    const app = await started({ children: [a] });
    await app.addChild(b);
    const error = await rejection(app.upgrade({ children: [{ ...c, restart: 1 }] }), TypeError);
    expect(error.location).to.deep.equal(['children', 0, 'restart']);
    await rejection(app.upgrade({ children: [b] }), DuplicateChildError);
    expect(puppets.take()).to.deep.equal(['start b']);
  });

  it('rejects, and leaves nothing running, when the tree is stopped in the middle', async () => {
    const app = await started({ children: [a] });
    const failure = rejection(app.upgrade({ children: [puppets.spec('b', { manual: true })] }), ChildStartError);
    await next(app, 'start', 'b');
    await app.stop();
    await failure;
    expect(puppets.running).to.deep.equal([]);
    expect(idsOf(app.status())).to.deep.equal(['a']);
  });

  it('sees a spec that was changed in place, so that a removed variable is gone', async () => {
    const spec = {
      children: [{ id: 'a', command: 'echo "${WORD-unset}"', env: { WORD: 'set', fd: 1 }, ready: 'exit' }],
    };
    const app = await start(spec);
    delete spec.children[0].env.WORD;
    await app.upgrade(spec);
    expect(linesOf(app, 'a')).to.deep.equal(['set', 'unset']);
  });

  it('runs the instances of a changed step again', async () => {
    const spec = (command) => ({ children: [{ id: 'step', command, ready: 'exit', instances: 2 }] });
    const app = await start(spec('echo 1'));
    await app.upgrade(spec('echo 2'));
    await rejection(app.upgrade(spec('false')), ChildStartError);
    expect(linesOf(app, 'step/2')).to.deep.equal(['1', '2']);
    expect(app.status().ok).to.equal(true);
  });

  it('has a new child with no readiness survive a second, however deep it is', async () => {
    const app = await start({});
    const children = [{ id: 's', children: [{ id: 'a', command: 'exit 1' }] }];
    await Promise.all([
      next(app, 'start', 's/a').then(() => holdBack(1)),
      rejection(app.upgrade({ children }), ChildStartError, /^s\/a/),
    ]);
    expect(idsOf(app.status())).to.deep.equal([]);
  });

  it('changes the number of instances without touching the others', async () => {
    const spec = (instances) => ({ children: [web({}, { instances })] });
    const app = await start(spec(2));
    app.events.length = 0;
    await app.upgrade(spec(3));
    await app.upgrade(spec(1));
    expect(history(app, 'start', 'stop')).to.deep.equal(['start web/3', 'stop web/3', 'stop web/2']);
  });

  it('loses no request, and keeps the very same process when the new code is broken', async () => {
    const file = join(folder(), 'version');
    const app = await start({ children: [web({ VERSION: 'v1' })] });
    const [address] = app.child('web').status().listen;
    await underLoad(address, async () => {
      writeFileSync(file, 'v2');
      await app.upgrade({ children: [web({ VERSION_FILE: file })] });
      const { pid } = app.child('web');
      writeFileSync(file, 'broken');
      await rejection(app.upgrade({ children: [web({ VERSION_FILE: file, MORE: '1' })] }), ChildStartError);
      expect(await ask(address)).to.deep.equal({ version: 'v2', pid });
      await app.upgrade({ children: [web({ VERSION: 'v3' }, { instances: 2 })] });
    });
    expect(await ask(address)).to.include({ version: 'v3' });
  });
});
