import type { Socket } from 'node:net';
import { Failure, reasonOf, Status } from '../failure.js';
import { presentFolder } from '../folder.js';
import { chosenSocket, type SocketOptions } from './address.js';
import { findSocket, holderOf } from './find.js';
import { type Answer, parseLine, type Request, toLine } from './protocol.js';

// How long a tree has to bring back a socket that was deleted.
const MENDING = 3;

/** The failure of a command that found no tree to talk to. */
export class NoTree extends Failure {}

/** The failure of a command whose tree went away without an answer. */
export class CutOff extends Failure {}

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
  readonly send: (message: object) => void;
  /** Asks for the end of the stream. The reply still comes. */
  readonly end: () => void;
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
  const { timeout } = manner;
  const connected = connect(chosenSocket(options));
  // In the order of the calls. A failure to connect is told by the reply.
  const whenConnected = (action: (socket: Socket) => unknown): void =>
    void connected.then(([socket]) => socket.writable && action(socket)).catch(() => {});
  const send = (message: object): void => whenConnected((socket) => socket.write(toLine(message)));
  send(request);
  const reply = connected.then(async ([socket, path]) => {
    const giveUp = (): void => void socket.destroy(new Error(`no answer within ${timeout}s`));
    const deadline = timeout === undefined ? undefined : setTimeout(giveUp, timeout * 1000);
    return readReply(linesOf(socket, path), path, manner).finally(() => clearTimeout(deadline));
  });
  return { reply: reply as Promise<Reply>, send, end: () => whenConnected((socket) => socket.end()) };
}

export function pause(seconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, seconds * 1000));
}

async function connect(chosen: string | undefined): Promise<[Socket, path: string]> {
  const path = chosen ?? findSocket();
  const deadline = Date.now() + MENDING * 1000;
  while (path !== undefined) {
    const socket = process.getBuiltinModule('node:net').connect({ path }).setEncoding('utf8');
    const error = await new Promise<NodeJS.ErrnoException | undefined>((resolve) =>
      socket.on('error', resolve).on('connect', () => resolve(undefined)),
    );
    if (!error) return [socket, path];
    if (error.code !== 'ENOENT' && error.code !== 'ECONNREFUSED') throw cannotTalk(path, reasonOf(error));
    const holder = holderOf(path);
    if (holder === undefined) break;
    if (Date.now() > deadline) throw cannotTalk(path, `the socket has gone, and pid ${holder} has not brought it back`);
    await pause(0.05);
  }
  const fix = 'Start one with "evisor up". To reach one, be its user and in its folder, or give its --socket';
  throw new NoTree(Status.failed, `no tree is running ${chosen ? `at ${chosen}` : `in ${presentFolder()}. ${fix}`}`);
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
  const { status, problem } = noProperAnswer(path);
  throw new CutOff(status, problem);
}

async function* linesOf(socket: Socket, path: string): AsyncGenerator<string[]> {
  let rest = '';
  try {
    for await (const piece of socket as AsyncIterable<string>) {
      const lines = piece.split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      yield lines;
    }
  } catch (error) {
    const { status, problem } = cannotTalk(path, reasonOf(error));
    throw new CutOff(status, problem);
  }
}

function cannotTalk(path: string, reason: string): Failure {
  return new Failure(Status.failed, `cannot talk to "evisor run" at ${path}: ${reason}`);
}

function noProperAnswer(path: string): Failure {
  const problem = `got no proper answer from ${path}. Has "evisor run" ended, or is that not its socket?`;
  return new Failure(Status.failed, problem);
}
