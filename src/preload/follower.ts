import { Connections } from './connections.js';
import { drain, type Retiring } from './drain.js';
import { type Handle, ignore, type Server } from './internals.js';
import type { Invitation, Wanted } from './protocol.js';
import { Wire } from './wire.js';

/** A worker of node:cluster gets its connections from its primary, but only the worker can see them out. */
export function follow(server: Server, handle: Handle, invitation: Invitation, wanted: Wanted): void {
  const link = new Wire(invitation);
  const connections = new Connections(server, ignore);
  const retiring: Retiring = { server, link, connections, handedOn: new WeakSet(), taken: undefined };
  link.socket.unref();
  link.onMessage((message) => {
    if (message.type === 'drain') drain(retiring, message);
    else if (message.type === 'bind') link.send({ type: 'failed' });
  });
  link.send({ type: 'follow', token: invitation.token, wanted });

  const close = handle.close.bind(handle);
  handle.close = (callback) => {
    connections.stop();
    link.socket.destroy();
    close(callback);
  };
}
