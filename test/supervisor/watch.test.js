import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect } from 'chai';
import { loop, once } from 'evisor';
import { readWatch } from '../../out/supervisor/services/watch/plan.js';
import { select } from '../../out/supervisor/services/watch/selection.js';
import { Reader } from '../../out/supervisor/spec/reader.js';
import { history, next, sandbox, seen } from './support/helpers.js';

describe('The watch option', () => {
  const { create, start, folder } = sandbox();

  // A file that is made again may get the same inode and the same time, so no two writes have the same size.
  let writes = 0;

  function put(top, ...files) {
    for (const file of files) {
      fs.mkdirSync(dirname(join(top, file)), { recursive: true });
      fs.appendFileSync(join(top, file), 'x'.repeat(++writes));
    }
    return top;
  }

  const watching = (cwd, watch, options) =>
    start({ children: [{ id: 'a', command: ['sleep', '100'], cwd, watch, ...options }] });

  /** The file that is blamed for the restart which `change` causes. */
  async function blamed(app, cwd, change) {
    const [event] = await Promise.all([next(app, 'change', 'a'), next(app, 'ready', 'a'), change()]);
    return relative(cwd, event.file);
  }

  describe('selects', () => {
    // Each file is selected, unless it has a minus.
    for (const [watch, files] of [
      ['src/**/*.js', 'src/a.js src/x/y/b.js -src/a.ts -a.js -src/.h/a.js -src/node_modules/a.js'],
      ['*.{js,json}', 'a.js a.json -x/a.js -.a.js'],
      ['{lib,src/{x,y}}/*.js', 'lib/a.js src/y/a.js -src/a.js'],
      [['**/*.js', '!**/*.test.js'], 'a.js -x/a.test.js'],
      ['pages/[id].js', 'pages/[id].js -pages/i.js'],
      ['app/(shop)/[...slug]/[user-id]/*.js', 'app/(shop)/[...slug]/[user-id]/a.js -app/shop/s/u/a.js'],
      ['*/v[0-9]/(a)?.@(js|ts)', 'x/v1/(a)1.ts -x/va/(a)1.ts -x/v1/a.js'],
      ['node_modules/mine/**', 'node_modules/mine/a -node_modules/mine/node_modules/a'],
      ['*/{node_modules,lib}/*', 'x/node_modules/a x/lib/a'],
      ['../common/*.js', '../common/a.js -a.js'],
      [{}, 'a .env x/y/z -.git/HEAD -x/node_modules/a -.a.js.swp -a.js~ -out.log'],
      [{ paths: ['.git/HEAD', 'out.log', 'packages/*'] }, '.git/HEAD out.log packages/a/b/c -.git/index'],
      [{ ignore: ['*.md', 'tmp', 'x/y', './z/'] }, 'a q/x/y q/z -a.md -q/.b.md -tmp/a -q/tmp/a -x/y/a -z/a'],
      [{ paths: '../lib', ignore: 'dist' }, '../lib/a -../lib/dist/a'],
    ]) {
      it(`for ${JSON.stringify(watch)}: ${files}`, () => {
        // Nothing in the project's own path is a pattern, or ignored.
        const cwd = '/tmp/node_modules/{a,b} *[x]';
        const selections = select(readWatch(new Reader({ cwd, watch }, 'a')), (path) => path.endsWith('/out.log'));
        const isSelected = (file) => selections.some(({ fit }) => fit(join(cwd, file)).matches);
        const names = files.split(' ').map((file) => file.replace(/^-/, ''));
        expect(names.map((file) => (isSelected(file) ? file : `-${file}`)).join(' ')).to.equal(files);
      });
    }
  });

  it('sees files come, change and go, in folders that are new, moved in or made again', async () => {
    const cwd = put(folder(), 'src/a.js', 'outside/deep/c.js');
    const app = await watching(cwd, { paths: 'src/**/*.js', delay: '5ms' });
    const at = (file) => join(cwd, file);
    for (const [file, change] of [
      ['src/a.js', () => put(cwd, 'src/a.js', 'src/a.txt', 'src/node_modules/m.js')],
      ['src/x/y/b.js', () => put(cwd, 'src/x/y/b.js')],
      ['src/x/y/b.js', () => put(cwd, 'src/x/y/b.js')],
      ['src/x/y/b.js', () => fs.rmSync(at('src/x'), { recursive: true }) ?? put(cwd, 'src/x/y/b.js')],
      ['src/x/y/b.js', () => put(cwd, 'src/x/y/b.js')],
      ['src/in/deep/c.js', () => fs.renameSync(at('outside'), at('src/in'))],
      ['src/in/deep/c.js', () => put(cwd, 'src/in/deep/c.js')],
      ['src/in/deep/c.js', () => fs.renameSync(at('src/in'), at('outside'))],
      ['src/a.js', () => put(cwd, 'src/a.js', 'outside/deep/c.js')],
      ['src/x/y/b.js', () => fs.rmSync(at('src/x'), { recursive: true })],
      ['src/a.js', () => fs.rmSync(at('src'), { recursive: true })],
      ['src/new.js', () => put(cwd, 'src/new.js')],
      ['src/new.js', () => fs.rmSync(at('src'), { recursive: true }) ?? put(cwd, 'src/new.js')],
      ['src/new.js', () => put(cwd, 'src/new.js')],
    ]) {
      expect(await blamed(app, cwd, change), String(change)).to.equal(file);
    }
    expect(history(app, 'change', 'warning')).to.have.length(14);
  });

  it('follows links anew when they are re-pointed, and is not trapped by a circle of them', async () => {
    const top = put(folder(), 'v1/app.js', 'v2/app.js', 'lib1/l.js', 'lib2/l.js');
    const point = (link, target) =>
      fs.symlinkSync(target, `${top}/new`) ?? fs.renameSync(`${top}/new`, `${top}/${link}`);
    point('current', 'v1');
    point('v2/lib', '../lib1');
    point('v2/self', '.');
    const cwd = `${top}/current`;
    const app = await watching(cwd, { delay: '5ms' });
    await blamed(app, cwd, () => point('current', 'v2'));
    expect(await blamed(app, cwd, () => put(top, 'lib1/l.js', 'v1/other.js'))).to.equal('lib/l.js');
    expect(await blamed(app, cwd, () => point('v2/lib', '../lib2'))).to.equal('lib/l.js');
    expect(await blamed(app, cwd, () => put(top, 'v2/app.js', 'lib1/other.js'))).to.equal('app.js');
  });

  it('takes a plain folder for its entries alone', async () => {
    const cwd = put(folder(), 'conf/a', 'conf/inner/b');
    const app = await watching(cwd, 'conf');
    put(cwd, 'conf/a', 'conf/inner/c', 'conf/node_modules/m');
    await once(null, 0, '150ms');
    expect(history(app, 'change')).to.eql([]);
    expect(await blamed(app, cwd, () => put(cwd, 'conf/new'))).to.equal('conf');
    expect(await blamed(app, cwd, () => fs.utimesSync(`${cwd}/conf`, 1, 1))).to.equal('conf');
  });

  it("passes over the child's own log, and a file that only came and went", async () => {
    const cwd = put(folder(), 'app.js');
    const command = 'seq 3000; exec sleep 100';
    const app = await watching(cwd, { delay: '20ms' }, { command, log: { file: 'logs/out.log', maxSize: '4K' } });
    put(cwd, 'temporary');
    fs.rmSync(`${cwd}/temporary`);
    await once(null, 0, '150ms');
    expect(history(app, 'change')).to.eql([]);
    expect(await blamed(app, cwd, () => put(cwd, 'app.js'))).to.equal('app.js');
  });

  it('restarts each instance once for a checkout, and costs no wake-ups while quiet', async () => {
    const count = Number(process.env.EVISOR_WATCHED_FILES ?? 600);
    const cwd = put(folder(), ...Array.from({ length: count }, (_, index) => `d${index % 30}/e${index % 7}/${index}`));
    const app = await watching(cwd, {}, { instances: 2 });
    await once(null, 0, '10ms');
    const before = loop.iteration;
    await once(null, 0, '100ms');
    expect(loop.iteration - before).to.equal(1);
    const restarted = Promise.all(['a/1', 'a/2'].map((path) => next(app, 'ready', path)));
    execFileSync('sh', ['-c', 'cp -r d0 new; rm -r d1; touch d2/*/*'], { cwd });
    await once(null, 0, '120ms');
    await restarted;
    await once(null, 0, '120ms');
    expect(history(app, 'change')).to.eql(['change a/1', 'change a/2']);
  });

  it('warns of what matches nothing', async () => {
    const cwd = put(folder(), 'src/a.js');
    for (const [watch, verdict, reason] of [
      [{ paths: 'src/**', ignore: 'src' }, 'can never match', 'all of it is ignored'],
      ['src/a.js/*.js', 'can never match', 'is not a folder'],
      ['src/a.js/b', 'can never match', 'a file stands in the way'],
      ['~/a.js', 'can never match', 'only a shell knows'],
      ['scr/**/*.js', 'matches no file yet', 'ENOENT'],
      ['src/*.jss', 'matches no file yet', 'there is none in'],
    ]) {
      const { message, error } = await seen(await watching(cwd, watch), 'warning', 'a');
      expect(message).to.equal(`watch "${watch.paths ?? watch}" ${verdict}`);
      expect(error.message).to.include(reason);
    }
    const sound = await watching(cwd, ['made-later', 'src/*.js']);
    await once(null, 0, '1ms');
    expect(history(sound, 'warning')).to.eql([]);
  });

  it('names a mistake in its options', () => {
    const check = (watch) => () => create({ children: [{ id: 'a', command: 'true', watch }] });
    expect(check({ path: 'src' })).to.throw(TypeError, 'Did you mean "paths"?');
    expect(check({ paths: [] })).to.throw(RangeError, 'at least one path or pattern');
    expect(check({ delay: -1 })).to.throw(RangeError, 'watch.delay of child "a"');
    expect(check({ ignore: [/x/] })).to.throw(TypeError, 'watch.ignore of child "a"');
    expect(check('{a/,b/}'.repeat(20))).to.throw(RangeError, 'more than 256 patterns');
  });
});
