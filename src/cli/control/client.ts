import { timer } from '../../index.js';
import { Failure, reasonOf, Status } from '../failure.js';
import { chosenSocket, folderSocket, type SocketOptions } from './address.js';
import type { Reply, Request } from './protocol.js';

// A status needs no waiting, and a probe must not hang on a supervisor that is stuck.
const STATUS_TIMEOUT = 10;

/** Sends a request to `evisor run`, and throws the failure that comes back, if one does. */
export async function ask(request: Request, options: SocketOptions): Promise<Reply> {
  const chosen = chosenSocket(options);
  const path = chosen ?? folderSocket();
  const socket = process.getBuiltinModule('node:net').connect({ path }).setEncoding('utf8');
  const giveUp = (): void => void socket.destroy(new Error(`no answer within ${STATUS_TIMEOUT}s`));
  const deadline = request.action === 'status' ? timer(STATUS_TIMEOUT, 0, giveUp) : undefined;
  let text = '';
  try {
    socket.write(`${JSON.stringify(request)}\n`);
    for await (const piece of socket) text += piece as string;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'ENOENT' && code !== 'ECONNREFUSED') {
      throw new Failure(Status.failed, `cannot talk to "evisor run" at ${path}: ${reasonOf(error)}`);
    }
    const fix =
      'Start one with "evisor run". To reach one, be its user and in its file\'s folder, or give its --socket';
    throw new Failure(Status.failed, `no tree is running ${chosen ? `at ${chosen}` : `in ${process.cwd()}. ${fix}`}`);
  } finally {
    deadline?.stop();
  }

  const reply = parseReply(text);
  if (reply?.failure) throw new Failure(reply.failure.status, reply.failure.problem, reply.failure.place);
  if (reply && (reply.tree || request.action !== 'status')) return reply;
  throw new Failure(
    Status.failed,
    `got no proper answer from ${path}. Has "evisor run" ended, or is that not its socket?`,
  );
}

function parseReply(text: string): Reply | null {
  try {
    return JSON.parse(text) as Reply | null;
  } catch {
    return null;
  }
}
