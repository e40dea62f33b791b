import * as fs from 'node:fs';
import { expect } from 'chai';
import * as ev from 'evisor';
import { nextCall, useScratch } from '../support/scratch.js';
import { until } from '../support/wait.js';

describe('a stat watcher', () => {
  const scratch = useScratch();
  // An interval of an hour shows that inotify did the work.
  const watch = (path, options) => scratch.keep(ev.stat(path, '1h', null, options));
  const sizeAfter = async (watcher, change) => {
    change();
    expect(await nextCall(watcher)).to.equal(ev.STAT);
    return watcher.attr?.size ?? null;
  };

  it('reports a path that appears, changes and disappears, below folders that do not exist yet', async () => {
    const folder = `${scratch.folder()}/a/b`;
    const watcher = watch(`${folder}/file`);
    expect([watcher.attr, watcher.prev]).to.deep.equal([null, null]);
    fs.mkdirSync(folder, { recursive: true });
    await ev.once(null, 0, '1ms');
    expect([await sizeAfter(watcher, () => fs.writeFileSync(watcher.path, 'a')), watcher.prev]).to.deep.equal([
      1,
      null,
    ]);
    expect([await sizeAfter(watcher, () => fs.appendFileSync(watcher.path, 'b')), watcher.prev.size]).to.deep.equal([
      2, 1,
    ]);
    expect([await sizeAfter(watcher, () => fs.rmSync(watcher.path)), watcher.prev.isFile()]).to.deep.equal([
      null,
      true,
    ]);
  });

  it('reports a rewrite of the same size within one second', async () => {
    const path = `${scratch.folder()}/file`;
    fs.writeFileSync(path, 'old');
    const watcher = watch(path);
    // The kernel's time stamps may move only every few milliseconds.
    const clock = `${path}-clock`;
    await until(() => fs.writeFileSync(clock, 'x') ?? fs.statSync(clock).mtimeMs > watcher.attr.mtimeMs);
    expect(await sizeAfter(watcher, () => fs.writeFileSync(path, 'new'))).to.equal(3);
    expect(watcher.attr.mtimeMs).to.be.above(watcher.prev.mtimeMs);
  });

  it('follows the path when the file, or a folder above it, is replaced', async () => {
    const top = scratch.folder();
    const make = (name, text) =>
      fs.mkdirSync(`${top}/${name}/in`, { recursive: true }) && fs.writeFileSync(`${top}/${name}/in/file`, text);
    make('live', '1');
    make('next', '333');
    fs.writeFileSync(`${top}/saved`, '22');
    const watcher = watch(`${top}/live/in/file`);
    expect(await sizeAfter(watcher, () => fs.renameSync(`${top}/saved`, watcher.path))).to.equal(2);
    expect(await sizeAfter(watcher, () => fs.renameSync(`${top}/live`, `${top}/old`))).to.equal(null);
    expect(await sizeAfter(watcher, () => fs.renameSync(`${top}/next`, `${top}/live`))).to.equal(3);
    expect(await sizeAfter(watcher, () => fs.appendFileSync(watcher.path, '4'))).to.equal(4);
  });

  it('sees a folder go and come back while a process has the old one open', async () => {
    const folder = `${scratch.folder()}/held`;
    fs.mkdirSync(folder);
    scratch.fds([fs.openSync(folder)]);
    const watcher = watch(`${folder}/file`);
    const replace = () => fs.rmdirSync(folder) ?? fs.mkdirSync(folder) ?? fs.writeFileSync(watcher.path, 'x');
    expect(await sizeAfter(watcher, replace)).to.equal(1);
  });

  it('watches a link itself, or with follow what a chain of links leads to', async () => {
    const top = scratch.folder();
    for (const [name, text] of [
      ['v1', '1'],
      ['v2', '22'],
    ]) {
      fs.mkdirSync(`${top}/${name}`);
      fs.writeFileSync(`${top}/${name}/config`, text);
    }
    // This is how Kubernetes swaps a mounted ConfigMap.
    fs.symlinkSync('v1', `${top}/..data`);
    fs.symlinkSync('..data/config', `${top}/config`);
    const [link, target] = [watch(`${top}/config`), watch(`${top}/config`, { follow: true })];
    let linkCalls = 0;
    link.callback = () => linkCalls++;
    const swap = () => fs.symlinkSync(`${top}/v2`, `${top}/new`) ?? fs.renameSync(`${top}/new`, `${top}/..data`);
    expect(await sizeAfter(target, swap)).to.equal(2);
    expect(await sizeAfter(target, () => fs.appendFileSync(`${top}/v2/config`, '3'))).to.equal(3);
    expect([link.attr.isSymbolicLink(), linkCalls]).to.deep.equal([true, 0]);
  });

  it('takes a loop of links for a missing path', async () => {
    const path = `${scratch.folder()}/loop`;
    fs.symlinkSync('loop', path);
    const watcher = watch(path, { follow: true });
    expect(watcher.attr).to.equal(null);
    expect(await sizeAfter(watcher, () => fs.rmSync(path) ?? fs.writeFileSync(path, 'x'))).to.equal(1);
  });

  it('goes on when another watcher of the path stops, and makes no call for refresh()', async () => {
    const path = `${scratch.folder()}/file`;
    fs.writeFileSync(path, '');
    const watcher = watch(path);
    watch(path).stop();
    fs.appendFileSync(path, 'a');
    expect(watcher.refresh().size).to.equal(1);
    expect(await Promise.race([nextCall(watcher), ev.once(null, 0, '5ms')])).to.equal(ev.TIMER);
    expect(await sizeAfter(watcher, () => fs.appendFileSync(path, 'b'))).to.equal(2);
  });

  it('polls where inotify sees nothing, and only there', async () => {
    const sleeper = ev.spawn('sleep', ['100']);
    const polled = scratch.keep(ev.stat(`/proc/${sleeper.pid}/status`, '10ms', null));
    await Promise.all([sleeper.stop(), nextCall(polled)]);
    polled.stop();

    const quiet = scratch.folder();
    fs.mkdirSync(`${quiet}/inner`);
    scratch.keep(ev.stat(`${quiet}/inner/missing`, '10ms', null));
    const before = ev.loop.iteration;
    await ev.once(null, 0, '100ms');
    expect(ev.loop.iteration - before).to.equal(1);
  });
});
