// Installs evisor as users do, outside the checkout, and tries each way of using it. The git install takes HEAD.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { main, root, run } from './lib/run.js';

const PREBUILT = `node_modules/evisor/prebuilds/${process.platform}-${process.arch}`;
const USE = "timer('1ms', 0, () => spawn('echo', ['it works']).on('stdout', console.log));";
const FILES = {
  'package.json': '{ "private": true }',
  'import.mjs': `import { spawn, timer } from 'evisor'; ${USE}`,
  'require.cjs': `const { spawn, timer } = require('evisor'); ${USE}`,
  'adder.mjs': 'export default class { add(a, b) { return a + b; } }',
  'thread.mjs': `import { Supervisor } from 'evisor';
    const app = new Supervisor({ children: [{ id: 'a', thread: new URL('adder.mjs', import.meta.url), mailbox: true }] });
    await app.start(); console.log(await app.child('a').call.add(1, 2)); await app.stop();`,
  'libev.mjs': `import 'evisor'; import { readFileSync } from 'node:fs';
    console.log(/\\S+libev\\.so\\S*/.exec(readFileSync('/proc/self/maps', 'utf8'))[0]);`,
  'types.mts': `import { periodic, spawn, Supervisor, timer, type Watcher } from 'evisor';
    using ticker: Watcher = timer('1s', 1, (watcher) => watcher.again());
    periodic({ cron: '@daily' }, ({ at }) => at.toFixed());
    spawn('ls', [], { lines: false }).on('stdout', (bytes) => bytes.readUInt8());
    await new Supervisor({ children: [{ id: 'a', command: 'true' }] }).run();
    // @ts-expect-error: there is no such strategy
    new Supervisor({ strategy: 'all', children: [] });`,
  'tsconfig.json':
    '{ "compilerOptions": { "strict": true, "noEmit": true, "module": "nodenext", "target": "es2022" } }',
  'evisor.yaml':
    'autoShutdown: any_significant\nchildren:\n  - { id: hello, command: echo it runs, restart: transient, significant: true }\n',
};

const scratch = mkdtempSync(join(tmpdir(), 'evisor-package-'));
const { devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
// npm tells its scripts about this project, which would mislead the npm of another.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_(?!config_)|_prefix$/.test(name)));
const tool = (name, ...args) => run(join(root, 'node_modules/.bin', name), args);

function step(title, body) {
  const result = body();
  console.log(`ok: ${title}`);
  return result;
}

function install(name, ...args) {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  for (const [file, text] of Object.entries(FILES)) writeFileSync(join(cwd, file), text);
  run('npm', ['install', `@types/node@${devDependencies['@types/node']}`, ...args], { cwd, env });
  return cwd;
}

/** Only Node, a shell and echo are on the PATH, so nothing can be compiled. */
function runBare(cwd, file, ...args) {
  return run(file, args, { cwd, env: { PATH: join(scratch, 'bin') }, timeout: 60000 });
}

function tryOut(cwd) {
  for (const file of ['import.mjs', 'require.cjs']) assert.equal(runBare(cwd, 'node', file), 'it works\n');
  assert.equal(runBare(cwd, 'node', 'thread.mjs'), '3\n');
  assert.equal(runBare(cwd, 'node', 'libev.mjs').trim(), join(cwd, PREBUILT, 'libev.so.4'));
  assert.match(readFileSync(join(cwd, PREBUILT, 'LICENSE.libev'), 'utf8'), /Marc Alexander Lehmann[^]*Redistribution/);
  assert.match(runBare(cwd, 'node_modules/.bin/evisor', 'run'), /hello.*it runs/);
  tool('tsc', '--project', cwd);
}

try {
  await main(() => {
    mkdirSync(join(scratch, 'bin'));
    for (const program of [process.execPath, '/bin/sh', '/bin/echo']) {
      symlinkSync(program, join(scratch, 'bin', program.split('/').at(-1)));
    }
    step('a pack without a cross compiler says what it leaves out', () => {
      if (process.arch === 'arm64') return;
      const broken = join(scratch, 'broken');
      mkdirSync(broken);
      symlinkSync('/bin/false', join(broken, 'aarch64-linux-gnu-g++'));
      const said = run('sh', ['-c', 'npm pack --dry-run 2>&1'], { env: { ...env, PATH: `${broken}:${env.PATH}` } });
      assert.match(said, /the addon for arm64 is left out of this tarball, for want of Debian's g\+\+-aarch64/);
      assert.equal(existsSync(join(root, 'prebuilds/linux-arm64')), false);
    });
    const tarball = join(
      scratch,
      run('npm', ['pack', '--pack-destination', scratch], { env }).trim().split('\n').at(-1),
    );
    step('publint', () => tool('publint', '--strict', tarball));
    // There is no CommonJS build: every Node that evisor supports can require() an ES module.
    step('arethetypeswrong', () => tool('attw', '--profile=esm-only', tarball));

    const project = install('tarball', '--ignore-scripts', tarball);
    step('the tarball works without install scripts, a compiler or a system libev', () => tryOut(project));

    const rebuild = () => run('npm', ['run', 'install', '--prefix', join(project, 'node_modules/evisor')], { env });
    step('its install script compiles nothing while the prebuilt addon fits', () => {
      rebuild();
      assert.equal(existsSync(join(project, 'node_modules/evisor/build')), false);
    });
    step('a prebuilt addon that does not fit is explained, and built from source as the message says', () => {
      writeFileSync(join(project, PREBUILT, 'evisor.node'), 'for another machine');
      assert.throws(
        () => runBare(project, 'node', 'import.mjs'),
        /cannot load its native addon[^]*npm run install --prefix/,
      );
      rebuild();
      assert.equal(runBare(project, 'node', 'import.mjs'), 'it works\n');
    });

    step('it installs from a git URL', () => tryOut(install('git', `git+${pathToFileURL(root)}`)));
  });
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
