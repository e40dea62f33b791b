import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import { Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { print } from '../output/print.js';

export const command: Command<SocketOptions> = {
  summary: 'read the files again and apply what changed, or else go back',
  flags: [SOCKET],
  async perform({ options }) {
    await ask({ action: 'upgrade' }, options);
    await print('the tree now matches its files\n');
    return Status.ok;
  },
};
