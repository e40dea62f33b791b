import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import { Status } from '../failure.js';
import { ID, SOCKET } from '../flags.js';
import { print } from '../output/print.js';

export const command: Command<SocketOptions> = {
  summary: 'send a signal to children themselves',
  operands: { '<signal>': 'a name such as HUP or SIGUSR1, or a number', '<id...>': ID },
  flags: [SOCKET],
  async perform({ operands: [signal, ...ids], options }) {
    for (const id of ids) {
      const { pids } = await ask<{ pids: number[] }>({ action: 'signal', id, signal }, options, { needs: 'pids' });
      await print(`${id}: sent ${signal} to pid ${pids.join(', ')}\n`);
    }
    return Status.ok;
  },
};
