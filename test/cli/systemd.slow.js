import { expect } from 'chai';
import { NotifySocket } from '../../out/supervisor/services/notify.js';
import { until } from '../support/wait.js';
import { useProjects } from './support/command.js';

describe('evisor run under systemd, when it takes long', () => {
  const project = useProjects();

  it('asks for more time during its boot and its stop', async () => {
    const heard = [];
    const socket = new NotifySocket(process.getuid(), (field) => field !== heard.at(-1) && heard.push(field));
    project.scratch.defer(() => socket.close());
    const command = `trap 'until [ -e end ]; do sleep 0.05; done; exit' TERM; while :; do sleep 0.05; done`;
    const here = project({
      'evisor.json': [{ id: 'a', command, ready: { command: 'test -e go' }, shutdown: { timeout: '1m' } }],
    });
    const run = here.start(['run'], { env: { NOTIFY_SOCKET: socket.address } });
    await until(() => heard.length === 1);
    here.write({ go: '' });
    await until(() => heard.length === 2);
    const stopped = run.stop();
    await until(() => heard.length === 4);
    here.write({ end: '' });
    await stopped;
    const more = 'EXTEND_TIMEOUT_USEC=30000000';
    expect(heard).to.eql([more, 'READY=1', 'STOPPING=1', more]);
  });
});
