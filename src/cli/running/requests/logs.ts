import { countLines, type Entry, isWanted } from '../../logs/entry.js';
import type { History } from '../../logs/history.js';
import type { Snapshot } from '../../logs/recall.js';
import { leavesOf } from '../../tree.js';
import { type Exchange, unknownRequest } from '../exchange.js';
import { type Handler, textsIn } from '../handler.js';

/** The first item of the stream. Any others are entries. */
export interface Opening extends Snapshot {
  /** The paths of the tree's children, in order. */
  readonly names: string[];
  /** Those that were asked for, and are not in the tree. */
  readonly unknown: string[];
}

export const logs: Handler = async ({ app, log }, request, exchange) => {
  const { count, details, follow, since } = request;
  if (typeof count !== 'number' || !(count >= 0)) throw unknownRequest();
  const query = { paths: textsIn(request, 'paths'), count, details: details === true };
  const { history } = log;
  if (follow === true) exchange.sequel = () => ({ ...request, since: history.mark() });
  if (typeof since === 'number') {
    // An earlier runtime began this stream.
    for (const entry of history.since(since)) if (isWanted(entry, query)) exchange.send(entry);
    await relay(history, exchange, query, Promise.resolve());
    return {};
  }
  const opening: Opening = {
    ...history.recall(query),
    mark: history.mark(),
    journal: log.journal?.folder,
    names: leavesOf(app.status()).map(({ path }) => path),
    unknown: query.paths.filter((path) => !app.child(path)),
  };
  // The client will look in the files, which must have all that came before the mark.
  const begun = (opening.isWhole ? Promise.resolve() : log.flush()).then(() => void exchange.send(opening));
  if (follow === true) await relay(history, exchange, query, begun);
  await begun;
  return {};
};

/** Streams new entries from now on, but sends none before `begun`. A client that cannot keep up is told what it missed. */
async function relay(
  history: History,
  exchange: Exchange,
  query: Parameters<typeof isWanted>[1],
  begun: Promise<void>,
): Promise<void> {
  let missed = 0;
  const tellMissed = (): void => {
    const text = `left out ${missed} lines, which came faster than they were read`;
    exchange.send({ order: history.mark(), text, level: 'warning', fields: { type: 'dropped', lines: missed } });
    missed = 0;
  };
  const send = (entry: Entry): void => {
    if (missed === 0 && exchange.send(entry)) return;
    if (missed === 0) void exchange.drained().then(tellMissed);
    missed += countLines([entry]);
  };
  const stop = history.follow(query.paths, (entry) => isWanted(entry, query) && void begun.then(() => send(entry)));
  await exchange.over;
  stop();
}
