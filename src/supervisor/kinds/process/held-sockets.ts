import { checkBoolean } from '../../../loop/index.js';
import type { Feature } from './feature.js';

/** `listen`: sockets that outlive the run, passed on as systemd does. */
export const heldSockets: Feature = {
  name: 'listen',
  options: ['listen', 'nonBlocking'],
  read(spec, { listen }) {
    const blocking = spec.get('nonBlocking', checkBoolean) === false;
    if (blocking && !listen) spec.refuse('nonBlocking', 'needs listen, whose sockets it is about');
    if (!listen) return undefined;
    return ({ host }) => ({
      prepare({ options, env, fds }) {
        fds.unshift(...listen.map((listener) => host.commons.sockets.hold(host.path, listener)));
        for (const listener of listen) host.commons.sockets.setBlocking(listener, blocking);
        env.LISTEN_FDS = String(listen.length);
        env.LISTEN_FDNAMES = listen.map(({ name }) => name).join(':');
        options.pidEnv = 'LISTEN_PID';
      },
    });
  },
};
