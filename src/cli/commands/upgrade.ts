import { realpathSync } from 'node:fs';
import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import type { Request } from '../control/protocol.js';
import { Failure, Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { complain, print } from '../output/print.js';
import { formatSummary } from '../output/summary.js';
import type { Upgraded } from '../running/requests/upgrade.js';

interface Options extends SocketOptions {
  dryRun?: boolean;
  runtime?: boolean;
  restart?: boolean;
  trial?: boolean;
}

export const command: Command<Options> = {
  summary: 'read the files again and apply what changed, or else go back',
  flags: [
    { syntax: '-n, --dry-run', description: 'list what would be done, and do nothing' },
    {
      syntax: '--runtime',
      description: "first move the supervisor to this command's Node and evisor; processes go on",
    },
    { syntax: '--restart', description: 'as --runtime, and also stop and start all children' },
    { syntax: '--trial', description: 'do not make the release permanent until "evisor commit"' },
    SOCKET,
  ],
  async perform({ options }) {
    // An older supervisor answers with nothing.
    const { summary, warnings = [], notes = [] } = await ask<Partial<Upgraded>>(requestFor(options), options);
    for (const warning of warnings) await complain(`${warning}\n`);
    const outcome = options.dryRun ? 'nothing was done, as this was a dry run' : 'the tree now matches its files';
    await print(`${summary ? formatSummary(summary) : ''}${[...notes, outcome].join('\n')}\n`);
    return Status.ok;
  },
};

function requestFor({ dryRun, runtime, restart, trial }: Options): Request {
  if (dryRun && (runtime || restart || trial)) {
    throw new Failure(Status.misuse, '--dry-run does not go with --runtime, --restart or --trial');
  }
  if (!runtime && !restart) return { action: dryRun ? 'dryRun' : trial ? 'trial' : 'upgrade' };
  return { action: 'runtime', node: process.execPath, script: realpathSync(process.argv[1]), restart, trial };
}
