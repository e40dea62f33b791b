import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { skipUnless } from '../support/needs.js';
import { printed, root } from '../support/program.js';
import { children, stateOf } from '../support/system.js';
import { until } from '../support/wait.js';
import { polite, useProjects } from './support/command.js';

const web = (options) =>
  polite('web', { command: 'echo "up $(cat version) $WORD in $PWD"; exec sleep 60', ...options });
const release = (folder, version) => ({
  [`${folder}/evisor.json`]: [web({ settle: 0 })],
  [`${folder}/version`]: String(version),
  [`${folder}/.env`]: `WORD=word${version}`,
});

describe('finding a tree', () => {
  const project = useProjects();
  /** The options for a shell that has changed to `named`, and is really in `real`. */
  const shell = (here, named, real = named) => ({ cwd: here.path(real), env: { PWD: here.path(named) } });

  it('follows a link anew, for the code, the file, .env and the socket', async () => {
    const here = project({ ...release('releases/1', 1), ...release('releases/2', 2) });
    symlinkSync('releases/1', here.path('current'));
    await (await here.boot(['run', 'releases/2'])).stop('SIGKILL');
    const run = await here.boot(['run'], shell(here, 'current'));
    symlinkSync('releases/2', here.path('next'));
    renameSync(here.path('next'), here.path('current'));

    process.kill(Number(/web: started with pid (\d+)/.exec(run.stderr)[1]), 'SIGKILL');
    await run.sees(new RegExp(`up 2 word1 in ${here.path('current')}\n`));
    const restart = await here.start(['restart', 'web'], shell(here, 'current', 'releases/1')).result;
    expect(restart.stdout).to.equal(
      'web: restarted\n.env differs from what the tree runs. To apply it, use "evisor upgrade"\n',
    );
    expect((await here.start(['upgrade'], shell(here, 'current')).result).code).to.equal(0);
    await run.sees(/up 2 word2/);
    expect((await here.evisor('run', 'releases/2')).stderr).to.include('another "evisor run" is already using');
  });

  it('names the children that an upgrade has left on the code of the earlier folder', async () => {
    const here = project({ ...release('releases/1', 1), ...release('releases/2', 1) });
    symlinkSync('releases/1', here.path('current'));
    await here.boot(['run'], shell(here, 'current'));
    const evisor = async (...args) => (await here.start(args, shell(here, 'current')).result).stdout;
    symlinkSync('releases/2', here.path('next'));
    renameSync(here.path('next'), here.path('current'));
    expect(await evisor('upgrade')).to.match(/still running from the folder that .*current was before: web\. .*reload/);
    expect(await evisor('upgrade', '--runtime')).to.match(/still running from the folder that .* was before: web\./);
    await evisor('restart', 'web');
    expect(await evisor('upgrade')).not.to.include('still running');
  });

  it('is found from a folder that was deployed over, after a hand-over and after a restart by the heart', async () => {
    const here = project({ ...release('releases/1', 1), ...release('releases/2', 2) });
    symlinkSync('releases/1', here.path('current'));
    const run = await here.boot(['run', '--heart'], shell(here, 'current'));
    symlinkSync('releases/2', here.path('next'));
    renameSync(here.path('next'), here.path('current'));
    const evisor = (...args) => here.start(args, shell(here, 'current', 'releases/1')).result;
    expect(await evisor('upgrade', '--runtime')).to.include({ code: 0 });
    expect(await evisor('status')).to.include({ code: 0, stderr: '' });
    process.kill(children(run.process.pid)[0], 'SIGKILL');
    await run.sees(/starts the tree again[^]*all children are ready/);
    expect(await evisor('status')).to.include({ code: 0, stderr: '' });
  });

  it('follows a folder that another has taken the place of, or that was deleted', async () => {
    const here = project({ ...release('app', 1), ...release('new', 2), ...release('newer', 3) });
    const run = await here.boot(['run', 'app']);
    renameSync(here.path('app'), here.path('old'));
    renameSync(here.path('new'), here.path('app'));
    expect((await here.start(['reload', 'web'], shell(here, 'app', 'old')).result).code).to.equal(0);
    await run.sees(/up 2 word1/);
    const wrapper = ['sh', '-c', 'rm -r "$PWD"; mv "$0" "$PWD"; exec "$@"', here.path('newer')];
    expect((await here.start(['upgrade'], { ...shell(here, 'app'), wrapper }).result).code).to.equal(0);
    await run.sees(/up 3 word3/);
  });

  it('looks in the folders above, but not past one with a file of its own', async () => {
    const here = project({ Procfile: 'a: sleep 60', 'src/deep/x': '', 'other/Procfile': 'b: true', 'other/src/x': '' });
    await here.boot();
    const from = async (folder) => (await here.start(['status'], { cwd: here.path(folder) }).result).code;
    expect(await Promise.all([from('src/deep'), from('other/src')])).to.eql([0, 1]);
  });

  it('brings back a deleted socket, and refuses a second run even before that', async () => {
    const here = project({ Procfile: 'a: sleep 60' });
    const run = await here.boot();
    const home = join(here.env.TMPDIR, `evisor-${process.geteuid()}`);
    const files = readdirSync(home).map((name) => join(home, name));
    run.process.kill('SIGSTOP');
    await until(() => stateOf(run.process.pid) === 'T');
    rmSync(home, { recursive: true });
    const second = await here.evisor('run');
    expect(second.stderr).to.match(/^evisor: another "evisor run" is already using/);
    expect(second.code).to.equal(1);

    run.process.kill('SIGCONT');
    expect((await here.status())[''].pid).to.equal(run.process.pid);
    for (const file of files) {
      await until(() => files.every(existsSync));
      rmSync(file);
    }
    await until(() => files.every(existsSync));
    await run.stop();
    expect(readdirSync(dirname(files[0]))).to.eql([]);
  });

  it('brings back a socket that is deleted again the moment that it is back', async () => {
    const body = async ({ timer }, folder) => {
      const { rmSync } = process.getBuiltinModule('node:fs');
      const [{ Address }, { ControlServer }] = [
        await import(`${folder}/address.js`),
        await import(`${folder}/server.js`),
      ];
      const address = new Address(undefined, process.cwd());
      const alive = timer(Infinity, 0, null);
      let returns = 0;
      const say = ({ text }) => {
        console.log(text.split(', ').at(-1));
        if (++returns === 1) rmSync(address.socket);
        else alive.stop();
      };
      new ControlServer(address, { say });
      rmSync(address.socket);
    };
    const here = project();
    const options = { input: join(root, 'out/cli/running'), cwd: here.folder, env: { ...process.env, ...here.env } };
    expect(await printed(body, options)).to.eql(['and is back', 'and is back']);
  });

  it('works with no HOME, no entry in passwd and nothing writable but /dev/shm', async function () {
    const unshare = ['unshare', '--user', '--map-user=54321', '--map-group=54321', '--keep-caps', '--mount'];
    const confine = 'for top in / /tmp "$PWD"; do mount --rbind "$top" "$top" && mount -o remount,bind,ro "$top"; done';
    const prepare = `{ ${confine}; } 2>/dev/null; mount -t tmpfs none /dev/shm && ! touch /tmp/evisor-probe 2>/dev/null`;
    const can = spawnSync(unshare[0], [...unshare.slice(1), 'sh', '-c', prepare]).status === 0;
    skipUnless(this, can, 'the right to unshare --user --mount');
    const script = `${prepare} && { "$@" up && "$@" restart a && ls /dev/shm && "$@" ls; "$@" down; }`;
    const here = project({ 'evisor.json': [polite('a')] });
    const env = { HOME: undefined, TMPDIR: undefined, XDG_STATE_HOME: undefined };
    const { code, stdout, stderr } = await here.start([], { wrapper: [...unshare, 'sh', '-c', script, 'sh'], env })
      .result;
    expect(stdout, stderr).to.match(/is up as pid[^]*a: restarted\nevisor-54321\n[^]*running[^]*the tree is down/);
    expect(code).to.equal(0);
  });
});
