// Notifications and watched files, on a machine that is short of what they use.
import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { expect } from 'chai';
import { leaveOut, needs } from '../support/needs.js';
import { printed } from '../support/program.js';
import { useScratch } from '../support/scratch.js';
import { fixture } from './support/helpers.js';

/** A wrapper that first runs `setup` in namespaces of its own, so that nothing changes for other processes. */
function confinedBy(test, setup) {
  needs(test, 'unshare', 'util-linux');
  const wrapper = ['unshare', '--map-root-user', '--mount', 'sh', '-ec', `${setup}; exec "$@"`, 'sh'];
  if (spawnSync(wrapper[0], [...wrapper.slice(1), 'true']).status !== 0) leaveOut(test, 'user namespaces');
  return wrapper;
}

describe('A NOTIFY_SOCKET', () => {
  const scratch = useScratch();
  const readOnly = (...folders) =>
    folders.map((folder) => `mount --rbind ${folder} ${folder}; mount -o remount,bind,ro ${folder}`).join('; ');

  async function boot({ Supervisor }) {
    const command = 'echo "$NOTIFY_SOCKET"; systemd-notify --ready; exec sleep 100';
    const app = new Supervisor({ children: [{ id: 'a', command, ready: 'notify' }] });
    app.on('warning', ({ message }) => console.log(message)).on('output', ({ line }) => console.log(line));
    await app.start();
    await app.stop();
  }

  it('is in /dev/shm where the root is read-only, and abstract, with a warning, where that is too', async function () {
    needs(this, 'systemd-notify', 'systemd');
    const run = (setup) => printed(boot, { wrapper: confinedBy(this, setup), env: { PATH: process.env.PATH } });
    const inMemory = await run(`${readOnly('/run', '/tmp')}; mount -t tmpfs none /dev/shm`);
    expect(inMemory.join('\n')).to.match(/^\/dev\/shm\/evisor-notify-\S+$/);
    const nowhere = await run(readOnly('/run', '/tmp', '/dev/shm'));
    expect(nowhere.join('\n')).to.match(/^other users can fill its NOTIFY_SOCKET.*\n@evisor\S+$/);
  });

  it('is still heard after a hand-over, which keeps what the process had said', async function () {
    needs(this, 'python3', 'python3');
    const body = async (evisor, { notifier, cwd }) => {
      const command = ['python3', notifier, 'READY=1+STATUS=first', '@go', 'STATUS=second', '@never'];
      const app = new evisor.Supervisor({
        children: [{ id: 'a', command, cwd, ready: 'notify', shutdown: { timeout: 0 } }],
      });
      const inherited = evisor.inheritance();
      const status = () => app.child('a').status().statusText;
      await app.on('event', () => {}).start();
      if (!inherited) await app.handOver();
      console.log(status());
      process.getBuiltinModule('node:fs').writeFileSync(`${cwd}/go`, '');
      while (status() === 'first') await evisor.once(null, 0, '2ms');
      console.log(status());
      await app.stop();
    };
    const input = { notifier: fixture('notifier.py'), cwd: scratch.folder() };
    expect(await printed(body, { input })).to.eql(['first', 'second']);
  });
});

describe('The watch option, beyond the limit on inotify watches', () => {
  const scratch = useScratch();

  it('warns once, and still sees a change', async function () {
    const wrapper = confinedBy(this, 'echo 1 > /proc/sys/user/max_inotify_watches');
    const cwd = scratch.folder();
    mkdirSync(`${cwd}/a/b`, { recursive: true });
    const body = async ({ Supervisor }, cwd) => {
      const write = (text) => process.getBuiltinModule('node:fs').writeFileSync(`${cwd}/a/b/file`, text);
      write('old');
      const app = new Supervisor({ children: [{ id: 'a', command: 'exec sleep 100', cwd, watch: {} }] });
      await app.on('warning', ({ error }) => console.log(error.code)).start();
      for (const text of ['newer', 'the newest']) {
        write(text);
        console.log(await new Promise((resolve) => app.once('change', ({ file }) => resolve(file))));
      }
      await app.stop();
    };
    expect(await printed(body, { input: cwd, wrapper })).to.eql(['ENOSPC', `${cwd}/a/b/file`, `${cwd}/a/b/file`]);
  });
});
