import type { Terminal } from '../../../index.js';
import { Failure, Status } from '../../failure.js';
import { type Handler, textIn } from '../handler.js';

type Size = Parameters<Terminal['resize']>[0];

/**
 * Streams the bytes of a child's terminal as base64, beginning with none to say that it is attached. The client sends
 * `{ base64 }` for keys, and `{ columns, rows }`.
 */
export const attach: Handler<{ hasEnded: boolean }> = async (service, request, exchange) => {
  const id = textIn(request, 'id');
  const child = service.app.child(id);
  if (!child) throw new Failure(Status.misuse, `${id}: there is no such child`);
  const terminal = child.attach();
  let size = request.size as Size | undefined;
  exchange.sequel = () => ({ ...request, size });
  try {
    exchange.onMessage(({ base64, columns, rows }) => {
      if (typeof base64 === 'string') terminal.write(Buffer.from(base64, 'base64'));
      // A terminal that no one has given a size has none.
      else if (columns && rows) terminal.resize((size = { columns, rows } as Size));
    });
    if (size) terminal.resize(size);
    exchange.send('');
    terminal.onData((bytes) => exchange.send(bytes.toString('base64')));
    return { hasEnded: await Promise.race([terminal.ended.then(() => true), exchange.over.then(() => false)]) };
  } finally {
    terminal.close();
  }
};
