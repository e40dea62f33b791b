import { constants } from 'node:os';
import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import { Failure, Status } from '../failure.js';
import { ID, SOCKET } from '../flags.js';
import { complain, print } from '../output/print.js';
import type { Ending, Written } from '../running/requests/trigger.js';

// As a shell tells of a signal.
const SIGNALLED = 128;

export const command: Command<SocketOptions> = {
  summary: 'run a job or a step now, show its output, and exit as it did',
  operands: { '<id>': ID },
  flags: [SOCKET],
  async perform({ operands: [id], options }) {
    process.once('SIGINT', () => {
      const leave = (): never => process.exit(SIGNALLED + constants.signals.SIGINT);
      void complain(`evisor: ${id} goes on by itself. See "evisor logs ${id}"\n`).then(leave);
    });
    const onItem = ({ stream, base64 }: Written): Promise<void> =>
      (stream === 'stdout' ? print : complain)(Buffer.from(base64, 'base64'));
    const { problem, code, signal } = await ask<Ending, Written>({ action: 'trigger', id }, options, { onItem });
    if (problem === null) return Status.ok;
    const signum = signal === null ? undefined : constants.signals[signal as NodeJS.Signals];
    throw new Failure(code || (signum ? SIGNALLED + signum : Status.failed), problem);
  },
};
