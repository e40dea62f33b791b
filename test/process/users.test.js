import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { spawn } from 'evisor';
import { linesOf, sandbox } from '../supervisor/support/helpers.js';
import { needs, skipUnless } from '../support/needs.js';
import { printed, sourceOf, startProgram } from '../support/program.js';
import { errorOf, useScratch } from '../support/scratch.js';
import { outcome } from '../support/wait.js';

const WHO = 'echo $(id -u) $(id -G) $HOME ${USER-none} ${LOGNAME-none} > /dev/stdout';
const who = async (options) => (await outcome(spawn('sh', ['-c', WHO], { cwd: '/', ...options }))).stdout[0];

describe('a child of another user', () => {
  const box = sandbox();
  const scratch = useScratch();
  const needsRoot = (test) => skipUnless(test, process.getuid() === 0, 'root, to change users');
  const daemon = () => execFileSync('getent', ['passwd', 'daemon'], { encoding: 'utf8' }).split(':');

  it("gets that user's ids and variables, by name or by number", async function () {
    needsRoot(this);
    const [, , uid, gid, , home] = daemon();
    for (const user of ['daemon', uid, Number(uid)]) {
      expect(await who({ user })).to.equal(`${uid} ${gid} ${home} daemon daemon`);
    }
    expect(await who({ user: 'daemon', group: 4321, env: { HOME: '/x' } })).to.equal(`${uid} 4321 /x daemon daemon`);
    expect(await who({ user: 4000000000, group: 'daemon' })).to.equal(`4000000000 ${gid} / none none`);
  });

  it("gets all of that user's groups, however many", async function () {
    needsRoot(this);
    needs(this, 'unshare', 'util-linux');
    const gids = Array.from({ length: 40 }, (_, index) => 5000 + index);
    const crowd = Array.from({ length: 2000 }, (_, index) => `member${index}`);
    const file = `${box.folder()}/group`;
    writeFileSync(file, gids.map((gid) => `team${gid}:x:${gid}:${crowd},daemon\n`).join(''));
    const wrapper = ['unshare', '--mount', 'sh', '-c', 'mount --bind "$0" /etc/group && exec "$@"', file];
    const body = ({ spawn }) =>
      void spawn('id', ['-G'], { user: 'daemon', group: 'team5000', cwd: '/', stdout: 'inherit' });
    expect(await printed(body, { wrapper })).to.deep.equal([gids.join(' ')]);
  });

  it("is refused, and not put in root's group, if that user's groups cannot be listed", async () => {
    const preload = [process.env.LD_PRELOAD, scratch.compile('no-group-list', '-shared', '-fPIC')].filter(Boolean);
    const body = ({ spawn }) => {
      try {
        spawn('id', ['-G'], { user: 'daemon', cwd: '/', stdout: 'inherit' });
      } catch (error) {
        console.log(error.code, error.syscall);
      }
    };
    const env = { ...process.env, LD_PRELOAD: preload.join(':') };
    expect(await printed(body, { env })).to.deep.equal(['EMFILE getgrouplist']);
  });

  // A child's change of ids marks the memory that it shares as closed to its new user, and the spawn takes that back.
  it("leaves this process's memory as open as it was, when several threads start such children", async function () {
    needsRoot(this);
    needs(this, 'setpriv', 'util-linux');
    const work = async ({ spawn }) => {
      for (let count = 0; count < 60; count++) await spawn('true', [], { uid: 7, gid: 7, cwd: '/' }).exited;
    };
    const body = async (_, source) => {
      const { Worker } = process.getBuiltinModule('node:worker_threads');
      const url = new URL(`data:text/javascript,${encodeURIComponent(source)}`);
      const run = () => new Promise((resolve) => new Worker(url, { execArgv: [] }).on('exit', resolve));
      await Promise.all([run(), run(), run()]);
      // The files of a process that is not dumpable are in root's group.
      console.log(process.getBuiltinModule('node:fs').statSync('/proc/self/status').gid);
    };
    const wrapper = ['setpriv', '--regid=9', '--clear-groups'];
    expect(await printed(body, { input: sourceOf(work), wrapper })).to.deep.equal(['9']);
  });

  it('is refused for a name that is not there, or for two that disagree', () => {
    const refusal = (options) => errorOf(() => spawn('true', [], options));
    expect(refusal({ user: 'no-such' })).to.include({
      code: 'ERR_UNKNOWN_USER',
      message: "cannot start 'true': there is no user 'no-such'",
    });
    expect(refusal({ user: 4000000000 }).message).to.include('give group as well');
    expect(refusal({ user: 'daemon:daemon' }).message).to.include('goes in the option group');
    expect(refusal({ group: 'no-such' }).code).to.equal('ERR_UNKNOWN_GROUP');
    expect(refusal({ user: 1, uid: 1 }).message).to.equal('give user or uid, not both');
    expect(refusal({ group: 1, gid: 1 }).message).to.equal('give group or gid, not both');
    for (const user of ['', -1, 1.5, true, 'a\0']) expect(refusal({ user }).message).to.match(/^user must be/);
  });

  it('can be started only by root, though anyone may name themselves', async function () {
    needsRoot(this);
    const body = async ({ spawn }) => {
      process.chdir('/');
      process.setgid('daemon');
      process.setuid('daemon');
      console.log((await spawn('true', [], { user: 'daemon' }).exited).code);
      try {
        spawn('true', [], { user: 'root' });
      } catch (error) {
        console.log(error.message);
      }
    };
    expect(await printed(body)).to.deep.equal([
      '0',
      "cannot start 'true' as user root: only root may change the user or the group (EPERM)",
    ]);
  });

  it("brings one warning if uid leaves it in root's group", async function () {
    needsRoot(this);
    const body = async ({ spawn }) => {
      for (const ids of [{ uid: 7, gid: 7 }, { uid: 8, group: 8 }, { uid: 0 }, { uid: 9 }, { uid: 9 }]) {
        await spawn('true', [], { cwd: '/', ...ids }).exited;
      }
    };
    const { stderr } = await startProgram(body).result;
    expect(stderr.match(/Warning: .*/g)).to.deep.equal([
      "Warning: uid: 9 without gid leaves the child in root's group, with root's HOME. Use user: 9 instead",
    ]);
  });

  it('is probed as that user, and heard on its notify socket', async function () {
    needsRoot(this);
    needs(this, 'systemd-notify', 'systemd');
    const common = { user: 'daemon', umask: '077', cwd: '/', startTimeout: 20 };
    const probe = 'test "$(id -un) $USER $(umask)" = "daemon daemon 0077"';
    const app = await box.start({
      children: [
        { id: 'said', ...common, command: 'id -un; exec sleep 100', ready: { line: 'daemon' } },
        { id: 'probed', ...common, command: 'sleep 100', ready: { command: probe } },
        { id: 'told', ...common, command: 'systemd-notify --ready; exec sleep 100', ready: 'notify' },
      ],
    });
    expect(linesOf(app, 'said')).to.deep.equal(['daemon']);
  });
});
