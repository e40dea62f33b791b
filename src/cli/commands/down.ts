import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask, pause } from '../control/client.js';
import { Failure, Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { lifeOf } from '../life.js';
import { print } from '../output/print.js';

export const command: Command<SocketOptions & { force?: boolean }> = {
  summary: 'stop the tree in order, and wait until it is gone',
  flags: [SOCKET, { syntax: '-f, --force', description: 'kill the children, even during a stop' }],
  async perform({ options }) {
    let lives: Record<number, string> = {};
    const { abandoned } = await ask<{ abandoned: boolean }, typeof lives>(
      { action: 'down', force: options.force },
      options,
      { onItem: (item) => (lives = item) },
    );
    while (Object.entries(lives).some(([pid, life]) => lifeOf(Number(pid)) === life)) await pause(0.01);
    if (abandoned) throw new Failure(Status.failed, 'the tree is down, but a child did not end even when killed');
    await print('the tree is down\n');
    return Status.ok;
  },
};
