import { expect } from 'chai';
import { NotifySocket } from '../../out/supervisor/services/notify.js';
import { until } from '../support/wait.js';
import { polite, useProjects } from './support/command.js';

describe('evisor run under systemd', () => {
  const project = useProjects();

  /** It leaves out the requests for more time, which come whenever the machine is slow. */
  function listenAsSystemd() {
    const heard = [];
    const socket = new NotifySocket(process.getuid(), (field) => field.startsWith('EXTEND_') || heard.push(field));
    project.scratch.defer(() => socket.close());
    return { heard: () => (socket.read(), heard), env: { NOTIFY_SOCKET: socket.address } };
  }

  it('is ready only when its tree is, and tells of an upgrade and of its stop', async () => {
    const { heard, env } = listenAsSystemd();
    const command = 'echo "socket: ${NOTIFY_SOCKET-none}"; exec sleep 60';
    const here = project({ 'evisor.json': [{ id: 'a', command, ready: { command: 'test -e go' } }] });
    const run = here.start(['run'], { env });
    await run.sees(/socket: none/);
    expect(heard()).to.eql([]);
    await here.write({ go: '' }).evisor('upgrade');
    await run.stop();
    expect(heard().join(' ')).to.match(/^READY=1 RELOADING=1 MONOTONIC_USEC=\d+ READY=1 STOPPING=1$/);
  });

  it('feeds the watchdog, unless that is meant for another process', async () => {
    const [ours, theirs] = [listenAsSystemd(), listenAsSystemd()];
    const boot = (env) =>
      project({ 'evisor.json': [polite('a')] }).boot(['run'], { env: { ...env, WATCHDOG_USEC: '40000' } });
    await boot({ ...theirs.env, WATCHDOG_PID: '1' });
    await boot(ours.env);
    await until(() => ours.heard().filter((field) => field === 'WATCHDOG=1').length >= 5);
    expect(theirs.heard()).to.eql(['READY=1']);
  });

  it('says that it is stopping, and never that it is ready, after a failed boot', async () => {
    const { heard, env } = listenAsSystemd();
    await project({ Procfile: 'release: false' }).start(['run'], { env }).result;
    expect(heard()).to.eql(['STOPPING=1']);
  });
});
