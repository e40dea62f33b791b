import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask, CutOff, NoTree, pause } from '../control/client.js';
import { Failure, Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { lifeOf } from '../life.js';
import { print } from '../output/print.js';

// How long a heart has to bring up the next supervisor.
const COMEBACK = 5;

export const command: Command<SocketOptions & { force?: boolean }> = {
  summary: 'stop the tree in order, and wait until it is gone',
  flags: [SOCKET, { syntax: '-f, --force', description: 'kill the children, even during a stop' }],
  async perform({ options }) {
    let lives: Record<number, string> = {};
    const request = (): Promise<{ abandoned: boolean }> =>
      ask({ action: 'down', force: options.force }, options, { onItem: (item: typeof lives) => (lives = item) });
    const { abandoned } = await request().catch(async (error: unknown) => {
      // A supervisor that hung never read the request, so its heart starts the tree again.
      if (!(error instanceof CutOff) || Object.keys(lives).length > 0) throw error;
      for (const deadline = Date.now() + COMEBACK * 1000; Date.now() < deadline; await pause(0.05)) {
        try {
          return await request();
        } catch (next) {
          if (!(next instanceof NoTree)) throw next;
        }
      }
      throw error;
    });
    while (Object.entries(lives).some(([pid, life]) => lifeOf(Number(pid)) === life)) await pause(0.01);
    if (abandoned) throw new Failure(Status.failed, 'the tree is down, but a child did not end even when killed');
    await print('the tree is down\n');
    return Status.ok;
  },
};
