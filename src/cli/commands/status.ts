import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import type { Report } from '../control/protocol.js';
import { Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { painterFor } from '../output/colour.js';
import { print } from '../output/print.js';
import { formatStatus } from '../output/status.js';

// A status needs no waiting, and a probe must not hang on a supervisor that is stuck.
const TIMEOUT = 10;

export const command: Command<SocketOptions & { json?: boolean }> = {
  summary: 'draw the tree; exit with 0 only if all that should be up is ready',
  flags: [SOCKET, { syntax: '--json', description: 'print the tree as JSON' }],
  async perform({ options }) {
    const { tree } = await ask<{ tree: Report }>({ action: 'status' }, options, { timeout: TIMEOUT, needs: 'tree' });
    const columns = process.stdout.isTTY ? process.stdout.columns || Infinity : undefined;
    await print(options.json ? `${JSON.stringify(tree, null, 2)}\n` : formatStatus(tree, painterFor(1), columns));
    return tree.ok ? Status.ok : Status.failed;
  },
};
