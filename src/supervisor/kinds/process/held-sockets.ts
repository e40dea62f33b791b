import type { Feature } from './feature.js';

/** `listen`: sockets that outlive the run, passed on as systemd does. */
export const heldSockets: Feature = {
  name: 'listen',
  options: ['listen'],
  read(_spec, { listen }) {
    if (!listen) return undefined;
    return ({ host }) => ({
      prepare({ options, env, fds }) {
        fds.unshift(...listen.map((listener) => host.commons.sockets.hold(host.path, listener)));
        env.LISTEN_FDS = String(listen.length);
        env.LISTEN_FDNAMES = listen.map(({ name }) => name).join(':');
        options.pidEnv = 'LISTEN_PID';
      },
    });
  },
};
