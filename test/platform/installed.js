// Tries an installed package. Copy it into a project that depends on evisor, as an .mjs file, and run it there.
// Usage: node installed.mjs ARCH [library]. With "library", it starts no other Node.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { once as heard } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { once, spawn, Supervisor } from 'evisor';

const [arch, only] = process.argv.slice(2);
const cwd = fileURLToPath(new URL('.', import.meta.url));
const CLI = `${cwd}node_modules/evisor/dist/cli.js`;
const env = { TMPDIR: cwd };

async function step(title, body) {
  await body();
  console.log(`ok: ${title}`);
}

/** Runs the command to its end, which must be a success, and gives its stdout. */
function evisor(...args) {
  const options = { cwd, env: { ...process.env, ...env }, encoding: 'utf8', timeout: 120000 };
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...args], options);
  assert.equal(status, 0, `evisor ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return stdout;
}

/** Starts `evisor run` on these children, and gives its process once they are ready. */
async function boot(children, ...flags) {
  writeFileSync(`${cwd}evisor.json`, JSON.stringify({ children }));
  const run = spawn(process.execPath, [CLI, 'run', ...flags], { cwd, env, stderr: 'stdout' });
  const lines = [];
  await new Promise((resolve, reject) => {
    run.on('stdout', (line) => lines.push(line) && line.includes('all children are ready') && resolve());
    run.exited.then(() => reject(new Error(`evisor run ended:\n${lines.join('\n')}`)));
  });
  return run;
}

const firstChild = () => JSON.parse(evisor('status', '--json')).children[0];

await step(`the prebuilt addon for ${arch} loads, with its own libev`, () => {
  assert.equal(process.arch, arch);
  const maps = readFileSync('/proc/self/maps', 'utf8');
  for (const file of ['evisor.node', 'libev.so.4']) assert.ok(maps.includes(`prebuilds/linux-${arch}/${file}`), file);
});

await step('a timer fires, and a subprocess answers', async () => {
  await once(null, 0, '1ms');
  const cat = spawn('cat');
  cat.writeLine('hello');
  assert.deepEqual(await heard(cat, 'stdout'), ['hello']);
  cat.closeStdin();
  assert.equal((await cat.exited).code, 0);
});

await step('a supervisor replaces a child that is killed', async () => {
  const app = new Supervisor({ children: [{ id: 'a', command: ['sleep', '600'] }] });
  await app.start();
  const { pid } = app.status().children[0];
  process.kill(pid, 'SIGKILL');
  await heard(app, 'start');
  assert.notEqual(app.status().children[0].pid, pid);
  await app.stop();
});

if (only !== 'library') {
  await step('the command runs a tree, reports on it, and stops it', async () => {
    const run = await boot([{ id: 'a', command: ['sleep', '600'] }]);
    assert.equal(firstChild().state, 'running');
    assert.equal((await run.stop({ timeout: 60 })).code, 0);
  });

  await step(
    'under the heart, the runtime is replaced while a child runs, and a killed supervisor comes back',
    async () => {
      const run = await boot([{ id: 'a', command: ['sleep', '600'] }], '--heart');
      const before = JSON.parse(evisor('status', '--json'));
      evisor('upgrade', '--runtime');
      assert.equal(firstChild().pid, before.children[0].pid);
      assert.equal(JSON.parse(evisor('releases', '--json')).at(-1).cause, 'handOver');

      process.kill(before.pid, 'SIGKILL');
      await new Promise((resolve, reject) => {
        run.on('stdout', (line) => line.includes('all children are ready') && resolve());
        run.exited.then(() => reject(new Error('the heart has ended')));
      });
      assert.notEqual(firstChild().pid, before.children[0].pid);
      assert.equal((await run.stop({ timeout: 60 })).code, 0);
    },
  );
}
