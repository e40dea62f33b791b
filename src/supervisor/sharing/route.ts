import { addon, Errno, READ, systemError } from '../../loop/index.js';
import { closeFd, io, listen, localPort } from '../../watchers/index.js';
import type { Route } from '../services/probes.js';
import type { Member } from './member.js';

/** The way for a probe to this server and no other. */
export function routeTo(member: Member): Route {
  return {
    ping: (signal) =>
      new Promise((resolve, reject) => {
        if (!member.ping(resolve)) reject(new Error('its server does not read what it is sent'));
        signal.addEventListener('abort', () => reject(signal.reason as Error));
      }),

    // The server must see a TCP connection from loopback, as it would with no supervisor.
    open(signal, fail) {
      const fd = listen('127.0.0.1:0');
      const watcher = io(fd, READ, () => {
        const client = addon.accept(fd);
        if (client === Errno.EAGAIN) return;
        watcher.stop();
        if (client < 0) return fail(systemError(client, 'accept', 'cannot reach the run'));
        member.link.send({ type: 'probe' }, client);
        addon.close(client);
      });
      signal.addEventListener('abort', () => closeFd(watcher.stop().fd));
      return localPort(fd);
    },
  };
}
