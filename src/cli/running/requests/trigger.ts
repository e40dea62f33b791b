import type { ChildExit, OutputBlock } from '../../../index.js';
import { messageOf } from '../../failure.js';
import { isWithin } from '../../tree.js';
import { type Handler, textIn } from '../handler.js';

export interface Written {
  readonly stream: OutputBlock['stream'];
  readonly base64: string;
}

export interface Ending extends Pick<ChildExit, 'code' | 'signal'> {
  /** Null if it ran to its end, and well. */
  readonly problem: string | null;
}

/** Streams what the run writes. As with a pipe, a slow client holds the run back and loses nothing. */
export const trigger: Handler<Ending> = (service, request, exchange) => {
  const id = textIn(request, 'id');
  return service.logged(`trigger ${id}`, async () => {
    const { app } = service;
    service.checkNotStopping();
    service.project.enter();
    const path = app.child(id)?.path ?? id;
    const pass = ({ path: from, stream, bytes }: OutputBlock): unknown => {
      if (!isWithin(from, path)) return undefined;
      exchange.send({ stream, base64: bytes.toString('base64') } satisfies Written);
      return Promise.race([exchange.drained(), exchange.over]);
    };
    app.on('block', pass);
    const { failed, expected, error, code, signal } = await app.triggerChild(id).finally(() => app.off('block', pass));
    const problem = failed ? messageOf(error) : expected ? 'was stopped before it had finished' : null;
    return { code, signal, problem: problem && `${id}: ${problem}` };
  });
};
