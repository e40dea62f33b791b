import type { Socket } from 'node:net';
import { Failure, reasonOf, Status } from '../failure.js';
import { chosenSocket, folderSocket, type SocketOptions } from './address.js';
import { type Answer, parseLine, type Request, toLine } from './protocol.js';

/** The failure of a command that found no tree to talk to. */
export class NoTree extends Failure {}

export interface Manner<Item> {
  /** Seconds to wait for the reply. Default: for ever. */
  timeout?: number;
  /** A field without which the reply is no proper one. */
  needs?: string;
  /** Takes each item of a stream. While its promise is pending, no more is read. */
  onItem?: (item: Item) => unknown;
}

/** A request that is under way. */
export interface Conversation<Reply> {
  /** Rejects with the failure that comes back, if one does. */
  readonly reply: Promise<Reply>;
  /** Sends the handler one more object. */
  send(message: object): void;
  /** Asks for the end of the stream. The reply still comes. */
  end(): void;
}

/** Sends a request to the running tree, and gives its reply. */
export async function ask<Reply = object, Item = never>(
  request: Request,
  options: SocketOptions,
  manner?: Manner<Item>,
): Promise<Reply> {
  return converse<Reply, Item>(request, options, manner).reply;
}

/** The same, for a client that has more to say. */
export function converse<Reply = object, Item = never>(
  request: Request,
  options: SocketOptions,
  manner: Manner<Item> = {},
): Conversation<Reply> {
  const chosen = chosenSocket(options);
  const path = chosen ?? folderSocket();
  const socket = process.getBuiltinModule('node:net').connect({ path }).setEncoding('utf8');
  const { timeout } = manner;
  const giveUp = (): void => void socket.destroy(new Error(`no answer within ${timeout}s`));
  const deadline = timeout === undefined ? undefined : setTimeout(giveUp, timeout * 1000);
  const send = (message: object): void => void (socket.writable && socket.write(toLine(message)));
  send(request);
  const reply = readReply(linesOf(socket, path, chosen !== undefined), path, manner);
  return { reply: reply.finally(() => clearTimeout(deadline)) as Promise<Reply>, send, end: () => void socket.end() };
}

async function readReply<Item>(lines: AsyncIterable<string[]>, path: string, manner: Manner<Item>): Promise<object> {
  for await (const batch of lines) {
    for (const line of batch) {
      const answer: Answer | undefined = parseLine(line);
      if (answer?.failure) throw new Failure(answer.failure.status, answer.failure.problem, answer.failure.place);
      if (answer && 'item' in answer) await manner.onItem?.(answer.item as Item);
      else if (answer && (manner.needs === undefined || manner.needs in answer)) return answer;
      else throw noProperAnswer(path);
    }
  }
  throw noProperAnswer(path);
}

async function* linesOf(socket: Socket, path: string, isChosen: boolean): AsyncGenerator<string[]> {
  let rest = '';
  try {
    for await (const piece of socket as AsyncIterable<string>) {
      const lines = piece.split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      yield lines;
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'ENOENT' && code !== 'ECONNREFUSED') {
      throw new Failure(Status.failed, `cannot talk to "evisor run" at ${path}: ${reasonOf(error)}`);
    }
    const fix =
      'Start one with "evisor run". To reach one, be its user and in its file\'s folder, or give its --socket';
    throw new NoTree(Status.failed, `no tree is running ${isChosen ? `at ${path}` : `in ${process.cwd()}. ${fix}`}`);
  }
}

function noProperAnswer(path: string): Failure {
  const problem = `got no proper answer from ${path}. Has "evisor run" ended, or is that not its socket?`;
  return new Failure(Status.failed, problem);
}
