// The main module of a thread child's worker. It is bundled apart, and must import neither the loop nor any watcher:
// the user's module gets those from the package, and a thread can have only one copy.
import { receiveMessageOnPort, workerData } from 'node:worker_threads';
import { wrongType } from '../../loop/index.js';
import { ContextSource } from './context.js';
import type { Recipient } from '../mailbox/receiver.js';
import { InstanceRun } from './instance.js';
import { claim } from './thread-link.js';
import { type FromThread, packError, type ThreadSetup, type ToThread } from './thread-protocol.js';

const { id, url, args, methods, port, taken, claimed } = workerData as ThreadSetup;
const source = new ContextSource(id, { ready: () => send({ type: 'ready' }), fail });
let run: InstanceRun | undefined;
let stopping = false;

try {
  const { default: Class } = (await import(url)) as { default: unknown };
  if (typeof Class !== 'function') throw wrongType(`the default export of ${url}`, 'a class', Class);
  run = new InstanceRun(recipientFor(Reflect.construct(Class, args) as object), methods, source);
  port.on('message', receive);
  // Sent first, since the entry method may never yield.
  send({ type: 'constructed' });
  await run.begin();
} catch (error) {
  if (!source.isAbort(error)) send({ type: 'threw', error: packError(error) });
}
source.end();
process.exit();

function recipientFor(instance: object): Recipient {
  const refuse: Recipient['refuse'] = ({ id, method, deadline }, error) =>
    send({ type: 'refuse', message: { id, method, deadline }, error: packError(error) });
  return {
    instance,
    now: () => process.uptime(),
    refuse,
    answer(message, value) {
      try {
        send({ type: 'answer', id: message.id, value });
      } catch (error) {
        refuse(message, error);
      }
    },
    claim: (id) => claim(claimed, id),
    taken: () => void Atomics.add(taken, 0, 1),
    fetch() {
      for (let next; (next = receiveMessageOnPort(port));) receive(next.message as ToThread);
    },
  };
}

function receive(message: ToThread): void {
  if (message === 'stop') stop();
  else if ('drop' in message) source.receiver.drop(message.drop);
  else source.receiver.deliver(message);
}

function send(message: FromThread): void {
  port.postMessage(message);
}

function fail(error: unknown): void {
  if (source.isAbort(error)) return;
  send({ type: 'fail', error: packError(error) });
  stop();
}

function stop(): void {
  if (stopping) return;
  stopping = true;
  run?.stop();
  source.stop();
}
