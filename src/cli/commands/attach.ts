import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { converse } from '../control/client.js';
import { Status } from '../failure.js';
import { ID, SOCKET } from '../flags.js';
import { complain, print } from '../output/print.js';

// Ctrl-], as in telnet: few programs have a use for it.
const LEAVE = 0x1d;
// Undoes what a full-screen program has set: colours, hidden cursor, mouse reports, bracketed paste, keypad.
const RESET = '\x1b[0m\x1b[?25h\x1b[?1000l\x1b[?1002l\x1b[?1003l\x1b[?1006l\x1b[?2004l\x1b[?1l\x1b>';
const [OTHER_SCREEN, MAIN_SCREEN] = ['\x1b[?1049h', '\x1b[?1049l'];

export const command: Command<SocketOptions> = {
  summary: 'connect this terminal to a child that has a pty; Ctrl-] leaves',
  operands: { '<id>': ID },
  flags: [SOCKET],
  async perform({ operands: [id], options }) {
    const { stdin, stdout } = process;
    let isAttached = false;
    let isOnOtherScreen = false;

    const resize = (): void => talk.send({ columns: stdout.columns, rows: stdout.rows });
    const type = (keys: Buffer): void => {
      const end = stdin.isTTY ? keys.indexOf(LEAVE) : -1;
      talk.send({ base64: (end < 0 ? keys : keys.subarray(0, end)).toString('base64') });
      if (end >= 0) talk.end();
    };
    const begin = async (): Promise<void> => {
      isAttached = true;
      for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT']) process.once(name, talk.end);
      if (stdin.isTTY) stdin.setRawMode(true);
      await complain(`evisor: attached to ${id}. Ctrl-] leaves it running\n`);
      stdout.on('resize', resize);
      resize();
      stdin.on('data', type).on('end', talk.end).on('error', talk.end);
    };
    const show = (base64: string): Promise<void> => {
      const bytes = Buffer.from(base64, 'base64');
      const [entered, left] = [bytes.lastIndexOf(OTHER_SCREEN), bytes.lastIndexOf(MAIN_SCREEN)];
      if (entered !== left) isOnOtherScreen = entered > left;
      return print(bytes);
    };
    const onItem = (base64: string): Promise<void> => (isAttached ? show(base64) : begin());
    const talk = converse<{ hasEnded: boolean }, string>({ action: 'attach', id }, options, { onItem });

    const { hasEnded } = await talk.reply.finally(async () => {
      if (!isAttached) return;
      if (stdin.isTTY) stdin.setRawMode(false);
      stdin.destroy();
      if (stdout.isTTY) await print(`${isOnOtherScreen ? MAIN_SCREEN : ''}${RESET}\n`);
    });
    await complain(`evisor: ${hasEnded ? `that run of ${id} has ended` : `left ${id} running`}\n`);
    return Status.ok;
  },
};
