// The commands that speak to a running tree.
import type { SocketOptions } from './control/address.js';
import { ask } from './control/client.js';
import type { ChildAction } from './control/protocol.js';
import { Status } from './failure.js';
import { painterFor } from './output/colour.js';
import { print } from './output/print.js';
import { formatStatus } from './output/status.js';

const DONE = { start: 'started', stop: 'stopped', restart: 'restarted', reload: 'reloaded' };

/** `evisor status` */
export async function showStatus(options: SocketOptions & { json?: boolean }): Promise<number> {
  const tree = (await ask({ action: 'status' }, options)).tree!;
  await print(options.json ? `${JSON.stringify(tree, null, 2)}\n` : formatStatus(tree, painterFor(1)));
  return tree.ok ? Status.ok : Status.failed;
}

/** `evisor start`, `stop`, `restart` and `reload`. The first failure ends it. */
export async function actOnChildren(action: ChildAction, ids: string[], options: SocketOptions): Promise<number> {
  for (const id of ids) {
    await ask({ action, id }, options);
    await print(`${id}: ${DONE[action]}\n`);
  }
  return Status.ok;
}

/** `evisor upgrade` */
export async function upgrade(options: SocketOptions): Promise<number> {
  await ask({ action: 'upgrade' }, options);
  await print('the tree now matches its files\n');
  return Status.ok;
}
