import type { Command } from '../command.js';
import { Status } from '../failure.js';
import { ID, SOCKET } from '../flags.js';
import { print } from '../output/print.js';
import type { SocketOptions } from './address.js';
import { ask } from './client.js';
import type { ChildAction } from './protocol.js';

const DONE = { start: 'started', stop: 'stopped', restart: 'restarted', reload: 'reloaded' };

/** `evisor start`, `stop`, `restart` or `reload`. The first failure ends it. */
export function childCommand(action: ChildAction, summary: string): Command<SocketOptions> {
  return {
    summary,
    operands: { '<id...>': ID },
    flags: [SOCKET],
    async perform({ operands, options }) {
      for (const id of operands) {
        await ask({ action, id }, options);
        await print(`${id}: ${DONE[action]}\n`);
      }
      return Status.ok;
    },
  };
}
