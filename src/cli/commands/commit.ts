import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import { Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { print } from '../output/print.js';
import type { Committed } from '../running/requests/releases.js';

export const command: Command<SocketOptions> = {
  summary: 'make the release that is on trial permanent',
  flags: [SOCKET],
  async perform({ options }) {
    const { number, wasOnTrial } = await ask<Committed>({ action: 'commit' }, options, { needs: 'number' });
    await print(`release ${number} ${wasOnTrial ? 'is now' : 'was already'} permanent\n`);
    return Status.ok;
  },
};
