import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { polite, useProjects } from '../cli/support/command.js';
import { leaveOut, needs, skipUnless } from '../support/needs.js';
import { reported, startProgram } from '../support/program.js';
import { isRunning } from '../support/system.js';
import { untilGone } from '../support/wait.js';

describe('where the kernel allows less', () => {
  const project = useProjects();
  const needsRoot = (test) => skipUnless(test, process.getuid() === 0, 'root, to change users');
  const killLater = (pids) =>
    project.scratch.defer(() => pids.filter(isRunning).forEach((pid) => process.kill(pid, 'SIGKILL')));

  it('the command runs without a subreaper, and says so once', async () => {
    const here = project({ 'evisor.json': [polite('a'), polite('b')] });
    const run = await here.boot(['run'], { wrapper: [project.scratch.compile('no-subreaper')] });
    expect(await here.evisor('restart', 'a')).to.include({ code: 0 });
    expect(await run.stop()).to.include({ code: 0 });
    expect(run.text.match(/offers no subreaper/g)).to.have.length(1);
  });

  it("in a user namespace, another user's child dies with its owner", async function () {
    needsRoot(this);
    // Some containers forbid them, whatever is installed.
    if (spawnSync('unshare', ['--user', 'true']).status !== 0) leaveOut(this, 'user namespaces');
    const body = ({ spawn }) => {
      const child = spawn('sh', ['-c', 'sleep 100 & echo $$ $!; wait'], { uid: 7, gid: 7, cwd: '/' });
      child.on('stdout', console.log);
    };
    // As in a rootless container, the namespace's root is not the machine's. It keeps the right to read our files.
    const becomeRoot = 'setpriv --reuid=0 --regid=0 --clear-groups';
    const script = `echo unshared; read mapped; exec ${becomeRoot} "$@"`;
    const wrapper = ['unshare', '--user', '--keep-caps', 'sh', '-c', script, 'sh'];
    const owner = startProgram(body, { wrapper });
    await owner.nextLine();
    for (const map of ['uid_map', 'gid_map'])
      writeFileSync(`/proc/${owner.process.pid}/${map}`, '0 70000 99\n99 0 1\n');
    owner.process.stdin.end('\n');
    const pids = (await owner.nextLine()).split(' ').map(Number);
    killLater(pids);
    expect(pids.filter(isRunning)).to.have.length(2);
    owner.process.kill('SIGKILL');
    await Promise.all([owner.result, ...pids.map(untilGone)]);
  });

  it("without CAP_SYS_PTRACE, the sweep reaches another user's daemons, and no one else's", async function () {
    needsRoot(this);
    needs(this, 'setpriv', 'util-linux');
    const body = async ({ reapOrphans, spawn }) => {
      const fs = process.getBuiltinModule('node:fs');
      const runs = (pid) =>
        fs.existsSync(`/proc/${pid}`) && !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
      const start = async () => {
        const script = `(setsid sh -c 'echo $$; exec sleep 100' &); read x`;
        const child = spawn('sh', ['-c', script], { uid: 7, gid: 8, cwd: '/' });
        return [child, Number(await new Promise((resolve) => child.once('stdout', resolve)))];
      };
      reapOrphans();
      const [[first, mine], [second, other]] = [await start(), await start()];
      first.closeStdin();
      await first.exited;
      const running = [runs(mine), runs(other)];
      await second.stop();
      const ids = fs.readFileSync('/proc/self/status', 'utf8').match(/^Uid:.*/m)[0];
      console.log(JSON.stringify({ pids: [mine, other], running, ids }));
    };
    // As in Docker. Newer kernels let other capabilities stand in for this one.
    const kept = 'chown dac_override fowner fsetid kill setgid setuid setpcap net_bind_service sys_chroot setfcap';
    const wrapper = ['setpriv', `--bounding-set=-all,+${kept.replaceAll(' ', ',+')}`];
    const { pids, running, ids } = await reported(body, { wrapper });
    killLater(pids);
    expect([running, pids.filter(isRunning), ids]).to.deep.equal([[false, true], [], 'Uid:\t0\t0\t0\t0']);
  });
});
