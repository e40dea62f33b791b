import type { Command } from '../command.js';
import { Failure, Status } from '../failure.js';
import { ID, SOCKET } from '../flags.js';
import { print } from '../output/print.js';
import type { Outcome } from '../running/requests/children.js';
import type { SocketOptions } from './address.js';
import { ask } from './client.js';
import type { ChildAction } from './protocol.js';

/** `evisor start`, `stop`, `restart` or `reload`. The first failure ends it. */
export function childCommand(action: ChildAction, summary: string): Command<SocketOptions & { all?: boolean }> {
  return {
    summary,
    operands: { '[id...]': ID },
    flags: [{ syntax: '-a, --all', description: 'every child, in place of ids' }, SOCKET],
    async perform({ operands, options }) {
      const { all = false } = options;
      if (all === operands.length > 0) {
        const problem = all ? 'give ids or --all, but not both' : "missing required argument 'id', or else --all";
        throw new Failure(Status.misuse, problem);
      }
      let count = 0;
      const show = (line: string): Promise<void> => (count++, print(`${line}\n`));
      let drift: string | undefined;
      for (const id of all ? [undefined] : operands) {
        const outcome = await ask<Outcome, string>({ action, id, all }, options, { onItem: show });
        // An older supervisor answers with nothing.
        for (const line of outcome.lines ?? [`${id}: done`]) await show(line);
        drift = outcome.drift;
      }
      if (count === 0) await show(`there is no child to ${action}`);
      if (drift) await show(drift);
      return Status.ok;
    },
  };
}
