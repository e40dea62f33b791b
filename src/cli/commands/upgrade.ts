import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import { Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { complain, print } from '../output/print.js';
import { formatSummary } from '../output/summary.js';
import type { Upgraded } from '../running/requests/upgrade.js';

export const command: Command<SocketOptions & { dryRun?: boolean }> = {
  summary: 'read the files again and apply what changed, or else go back',
  flags: [{ syntax: '-n, --dry-run', description: 'list what would be done, and do nothing' }, SOCKET],
  async perform({ options }) {
    const action = options.dryRun ? 'dryRun' : 'upgrade';
    // An older supervisor answers with nothing.
    const { summary, warnings = [] } = await ask<Partial<Upgraded>>({ action }, options);
    for (const warning of warnings) await complain(`${warning}\n`);
    const outcome = options.dryRun ? 'nothing was done, as this was a dry run' : 'the tree now matches its files';
    await print(`${summary ? formatSummary(summary) : ''}${outcome}\n`);
    return Status.ok;
  },
};
