import { rmSync } from 'node:fs';
import type { Command } from '../command.js';
import { ask, NoTree } from '../control/client.js';
import { type Card, cards } from '../control/find.js';
import { Status } from '../failure.js';
import { Colour, painterFor } from '../output/colour.js';
import { print } from '../output/print.js';
import { formatAge, formatTable, oneLine } from '../output/table.js';
import type { About } from '../running/requests/about.js';

type Row = Partial<Omit<About, 'state'>> & Pick<About, 'folder' | 'ok'> & { state: string; socket: string };

const HEADINGS = ['PID', 'STATE', 'UPTIME', 'RUNNING', 'FILE', 'FOLDER'];
// One tree that is stuck must not hide the others.
const TIMEOUT = 3;

export const command: Command<{ json?: boolean }> = {
  summary: "list this user's running trees",
  flags: [{ syntax: '--json', description: 'print the list as JSON' }],
  async perform({ options }) {
    const all = cards().sort((one, other) => (one.folder < other.folder ? -1 : 1));
    const trees = (await Promise.all(all.map(look))).filter((tree) => tree !== undefined);
    const chosen = new Set(all.flatMap((card) => (card.isChosen ? card.socket : [])));
    await print(options.json ? `${JSON.stringify(trees, null, 2)}\n` : draw(trees, chosen));
    return Status.ok;
  },
};

async function look({ socket, folder, file }: Card & { file: string }): Promise<Row | undefined> {
  try {
    return { ...(await ask<About>({ action: 'about' }, { socket }, { timeout: TIMEOUT, needs: 'pid' })), socket };
  } catch (error) {
    if (!(error instanceof NoTree)) return { folder, state: 'unresponsive', ok: false, socket };
    rmSync(file, { force: true });
    return undefined;
  }
}

function draw(trees: Row[], chosen: Set<string>): string {
  if (trees.length === 0) return 'no tree is running\n';
  const paint = painterFor(1);
  const rows = trees.map(({ pid, state, ok, uptime, running, children, name, folder, socket }) => [
    String(pid ?? '-'),
    paint(ok ? Colour.green : Colour.yellow, state === 'running' && !ok ? 'not ready' : state),
    typeof uptime === 'number' ? formatAge(uptime) : '-',
    children === undefined ? '-' : `${running}/${children}`,
    oneLine(name ?? '-'),
    oneLine(chosen.has(socket) ? `${folder} (--socket ${socket})` : folder),
  ]);
  return formatTable([HEADINGS.map((heading) => paint(Colour.bold, heading)), ...rows]);
}
