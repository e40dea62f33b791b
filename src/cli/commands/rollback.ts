import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import { Failure, Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { print } from '../output/print.js';
import { formatSummary } from '../output/summary.js';
import type { Upgraded } from '../running/requests/upgrade.js';

const epilogue = `
It brings back a spec and its variables, and no code: the programs, Node and
evisor stay as they are now. The files are not changed, so the next "upgrade"
applies them again.`;

export const command: Command<SocketOptions> = {
  summary: 'upgrade to the spec of an earlier release',
  operands: { '[number]': 'from "evisor releases" (default: the permanent one, or else the last that differs)' },
  flags: [SOCKET],
  epilogue,
  async perform({ operands: [text], options }) {
    if (text !== undefined && !/^[1-9]\d{0,8}$/.test(text)) {
      throw new Failure(Status.misuse, `${JSON.stringify(text)} is not a number from "evisor releases"`);
    }
    const request = { action: 'rollback', number: text && Number(text) };
    const { summary, notes = [] } = await ask<Upgraded>(request, options, { needs: 'summary' });
    await print(`${formatSummary(summary)}${notes.join('\n')}\n`);
    return Status.ok;
  },
};
