import { timer } from '../../../index.js';
import type { Report } from '../../control/protocol.js';
import { toReport } from '../../control/report.js';
import type { Handler } from '../handler.js';

/** What the client sends whenever it wants other lines. */
export interface Choice {
  readonly path: string;
  readonly count: number;
}

/** An item of the stream. A tree comes each second, and soon after anything has happened to a child. */
export interface Frame {
  readonly tree?: Report;
  /** The tree came by the clock, and so belongs in the graphs. */
  readonly isTick?: boolean;
  readonly chosen: string;
  /** The last output of `chosen`. */
  readonly lines: string[];
}

const INTERVAL = 1;
const SOON = 0.2;
const MOST_LINES = 200;
// No screen shows more of a line, even with its colours.
const WIDEST = 4096;

export const top: Handler = async ({ app, log }, request, exchange) => {
  let choice = toChoice(request);
  exchange.sequel = () => ({ ...request, ...choice });
  let isSending = false;
  const lines = (): Frame => ({
    chosen: choice.path,
    lines: log.history.lastLines(choice.path, choice.count).map((line) => line.slice(0, WIDEST)),
  });
  const send = async (isTick: boolean): Promise<void> => {
    // A client that is suspended costs nothing more.
    if (isSending) return;
    isSending = true;
    // With no descriptor to spare, there is the next tick.
    const tree = await toReport(app.status()).catch(() => undefined);
    exchange.send({ ...lines(), tree, isTick } satisfies Frame);
    await exchange.drained();
    isSending = false;
  };

  exchange.onMessage((message) => {
    choice = toChoice(message);
    exchange.send(lines());
  });
  const ticker = timer(0, INTERVAL, () => send(true), { keepalive: false });
  const soon = timer(SOON, 0, () => send(false), { keepalive: false }).stop();
  const changed = (): void => void (soon.active || soon.set(SOON, 0).start());
  app.on('lifecycle', changed);
  await exchange.over;
  app.off('lifecycle', changed);
  ticker.stop();
  soon.stop();
  return {};
};

function toChoice({ path, count }: Record<string, unknown>): Choice {
  return {
    path: typeof path === 'string' ? path : '',
    count: typeof count === 'number' ? Math.min(count, MOST_LINES) : 0,
  };
}
