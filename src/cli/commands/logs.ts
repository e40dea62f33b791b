import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from '../command.js';
import { chosenSocket, type SocketOptions } from '../control/address.js';
import { converse, NoTree } from '../control/client.js';
import { foldersAbove } from '../control/find.js';
import { Failure, Status } from '../failure.js';
import { ID, SOCKET } from '../flags.js';
import { type Entry, isAmong, isNote, type Query } from '../logs/entry.js';
import { EVENTS, journalFolders } from '../logs/layout.js';
import { recall, type Snapshot } from '../logs/recall.js';
import { painterFor } from '../output/colour.js';
import { complain, print } from '../output/print.js';
import { type Look, Printer } from '../output/printer.js';
import type { Opening } from '../running/requests/logs.js';

type Options = SocketOptions & Look & { lines?: number; follow?: boolean };

const DEFAULT_COUNT = 100;
// What is past needs no waiting, and a supervisor that is stuck should be said to be.
const TIMEOUT = 10;

const epilogue = `
A tree that was started by "evisor up" keeps its log in files, so this also
works after it has ended. Under "evisor run", only the latest lines are kept.

Examples:
  evisor logs
  evisor logs -f web jobs/mail
  evisor logs -n all --json`;

export const command: Command<Options> = {
  summary: 'show recent output and events, merged in order',
  operands: { '[id...]': `${ID} (default: the whole tree)` },
  flags: [
    {
      syntax: '-n, --lines <count>',
      description: `how many of the last lines, or "all" (default: ${DEFAULT_COUNT})`,
      parse(text) {
        if (text !== 'all' && !/^\d+$/.test(text)) {
          throw new Failure(Status.misuse, `--lines must be a count or "all", but is ${JSON.stringify(text)}`);
        }
        return Math.min(text === 'all' ? Infinity : Number(text), Number.MAX_SAFE_INTEGER);
      },
    },
    { syntax: '-f, --follow', description: 'go on to show new lines, until the tree ends' },
    { syntax: '-t, --timestamps', description: 'begin each line with the time, in UTC' },
    { syntax: '--json', description: 'write each line and event as a JSON object' },
    SOCKET,
  ],
  epilogue,
  async perform({ operands, options }) {
    const query = { paths: operands, count: options.lines ?? DEFAULT_COUNT, details: options.json === true };
    const screen = new Screen(options);
    try {
      await showRunning(query, options, screen);
    } catch (error) {
      const journal = error instanceof NoTree ? findJournal(options) : undefined;
      if (journal === undefined) throw error;
      const snapshot = { entries: [], isWhole: false, files: {}, mark: Infinity, journal };
      checkKnown(operands, snapshot);
      await complain(`evisor: no tree is running; this is the log of "evisor up", from ${journal}\n`);
      await screen.show(recall(snapshot, query));
    }
    return Status.ok;
  },
};

async function showRunning(query: Query, options: Options, screen: Screen): Promise<void> {
  const { follow = false } = options;
  const onItem = async (item: Opening | Entry): Promise<void> => {
    if ('mark' in item) {
      checkKnown(item.unknown, item);
      screen.printer.fit(item.names.filter((path) => isAmong(path, query.paths)));
    }
    await screen.show('mark' in item ? recall(item, query) : [item]);
    if (screen.isGone) conversation.end();
  };
  // A pager may take its time, which is not the tree's.
  const items: (Opening | Entry)[] = [];
  const manner = follow ? { onItem } : { onItem: (item: Opening | Entry) => items.push(item), timeout: TIMEOUT };
  const conversation = converse({ action: 'logs', ...query, follow }, options, manner);
  await conversation.reply;
  for (const item of items) await onItem(item);
}

/** A child that has left the tree is known for as long as its lines are. */
function checkKnown(paths: readonly string[], snapshot: Snapshot & { names?: string[] }): void {
  for (const path of paths) {
    const pathOf = (entry: Entry): string | undefined => (isNote(entry) ? entry.fields.path : entry.path);
    const found = recall({ ...snapshot, isWhole: false, files: {} }, { paths: [path], count: 1, details: true });
    if ([...snapshot.entries, ...found].some((entry) => isAmong(pathOf(entry), [path]))) continue;
    throw new Failure(Status.misuse, `there is no child ${JSON.stringify(path)} in the tree or its log`);
  }
}

/** The nearest tree's, and of its places the one that was written last. */
function findJournal(options: SocketOptions): string | undefined {
  const chosen = chosenSocket(options);
  const age = (folder: string): number => -statSync(join(folder, EVENTS)).mtimeMs;
  for (const key of chosen ? [chosen] : foldersAbove()) {
    const found = journalFolders(key).filter((folder) => existsSync(join(folder, EVENTS)));
    if (found.length > 0) return found.sort((a, b) => age(a) - age(b))[0];
  }
  return undefined;
}

/** All goes to stdout, so that one pipe takes it. */
class Screen {
  readonly printer: Printer;
  /** The reader has had enough, as `head` has. */
  isGone = false;
  readonly #paint = painterFor(1);

  constructor(look: Look) {
    this.printer = new Printer(look);
    process.stdout.on('error', () => (this.isGone = true));
  }

  async show(entries: readonly Entry[]): Promise<void> {
    this.printer.fit(entries.flatMap((entry) => (isNote(entry) ? [] : entry.path)));
    let text = '';
    for (const entry of entries) {
      text += this.printer.format(entry, this.#paint);
      if (text.length < 65536 && entry !== entries.at(-1)) continue;
      if (!this.isGone) await print(text);
      text = '';
    }
  }
}
