import type { Release } from '../../index.js';
import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask } from '../control/client.js';
import { Status } from '../failure.js';
import { SOCKET } from '../flags.js';
import { Colour, painterFor } from '../output/colour.js';
import { print } from '../output/print.js';
import { formatTable, oneLine } from '../output/table.js';

const HEADINGS = ['#', 'TIME (UTC)', 'NODE', 'EVISOR', 'STATUS', 'CHANGED'];
const COLOURS = { current: Colour.yellow, permanent: Colour.green, old: Colour.dim };
const MOST_NAMES = 3;
const TIMEOUT = 10;

export const command: Command<SocketOptions & { json?: boolean }> = {
  summary: 'list the specs and runtimes that this tree has run',
  flags: [SOCKET, { syntax: '--json', description: 'print the list as JSON' }],
  async perform({ options }) {
    const manner = { timeout: TIMEOUT, needs: 'releases' };
    const { releases } = await ask<{ releases: Release[] }>({ action: 'releases' }, options, manner);
    await print(options.json ? `${JSON.stringify(releases, null, 2)}\n` : draw(releases));
    return Status.ok;
  },
};

function draw(releases: Release[]): string {
  const paint = painterFor(1);
  const rows = releases.map((release) => [
    String(release.number),
    new Date(release.time * 1000).toISOString().slice(0, 19).replace('T', ' '),
    oneLine(release.node),
    oneLine(release.evisor),
    paint(COLOURS[release.status], release.status),
    oneLine(changesOf(release)),
  ]);
  return formatTable([HEADINGS.map((heading) => paint(Colour.bold, heading)), ...rows]);
}

function changesOf(release: Release): string {
  const lists = (['added', 'replaced', 'removed'] as const).flatMap((verb) => {
    const paths = release[verb];
    const more = paths.length > MOST_NAMES ? ` and ${paths.length - MOST_NAMES} more` : '';
    return paths.length > 0 ? `${verb} ${paths.slice(0, MOST_NAMES).join(', ')}${more}` : [];
  });
  const cause = { start: ['started'], handOver: ['runtime'], upgrade: [] }[release.cause] ?? [];
  return [...cause, ...lists].join('; ') || 'no child';
}
