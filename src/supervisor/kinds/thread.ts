import type { Readable } from 'node:stream';
import { wrongType } from '../../loop/index.js';
import { LineSplitter } from '../../process/index.js';
import type { Host } from './host.js';
import { ExitError } from '../report/errors.js';
import type { Run } from '../spec/run.js';
import type { WorkerKind } from '../spec/plan.js';
import { checkText } from '../spec/reader.js';
import { messageOf } from '../report/wording.js';
import { readReadiness } from './common.js';
import { INSTANCE_OPTIONS, INSTANCE_SHUTDOWN_OPTIONS, readInstanceOptions } from './instance-options.js';
import { ThreadLink } from './thread-link.js';
import { type FromThread, type ThreadSetup, type ToThread, unpackError } from './thread-protocol.js';

/** An instance of a class, in a worker thread. Only a blocking native call can outlast `terminate()`. */
export const threadKind: WorkerKind = {
  name: 'thread',
  options: ['thread', ...INSTANCE_OPTIONS],
  shutdownOptions: INSTANCE_SHUTDOWN_OPTIONS,
  killGrace: 5,
  read(spec, id) {
    const url = spec.need('thread', toModuleUrl);
    const { args, methods, mailbox } = readInstanceOptions(spec);
    try {
      structuredClone(args);
    } catch (error) {
      spec.refuse('args', `cannot be sent to a thread: ${messageOf(error)}`);
    }
    const { awaits, unproven } = readReadiness(spec);
    return {
      awaits: awaits ?? 'its module to load',
      unproven,
      mailbox,
      launch: (host) => launch(host, { id, url, args, methods }, awaits ? 'ready' : 'constructed', !!mailbox),
    };
  },
};

function launch(
  host: Host,
  setup: Omit<ThreadSetup, 'port' | 'taken' | 'claimed'>,
  readyOn: FromThread['type'],
  hasMailbox: boolean,
): Run {
  const { Worker, MessageChannel, receiveMessageOnPort } = process.getBuiltinModule('node:worker_threads');
  const { port1: port, port2 } = new MessageChannel();
  const send = (message: ToThread): void => port.postMessage(message);
  const link = new ThreadLink(send);
  // A worker inherits Node's flags, and under --input-type it refuses to start from a file.
  const main = `import ${JSON.stringify(new URL('./thread-host.js', import.meta.url).href)}`;
  const worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(main)}`), {
    name: host.path,
    workerData: { ...setup, port: port2, taken: link.taken, claimed: link.claimed } satisfies ThreadSetup,
    transferList: [port2],
    stdout: true,
    stderr: true,
  });

  let failure: { error: unknown } | undefined;
  const receive = (message: FromThread): void => {
    if (message.type === readyOn) host.ready();
    else if (message.type === 'answer') host.sender.answer(message.id, message.value);
    else if (message.type === 'refuse') host.sender.refuse(message.message, unpackError(message.error));
    else if (message.type === 'fail') host.fail(unpackError(message.error));
    else if (message.type === 'threw') failure ??= { error: unpackError(message.error) };
  };
  port.on('message', receive);
  worker.on('error', (error) => (failure ??= { error }));

  if (hasMailbox) host.expose(link);

  const exited = new Promise<number>((resolve) => worker.once('exit', resolve));
  const output = [relay(host, worker.stdout, 'stdout'), relay(host, worker.stderr, 'stderr')];
  const ended = Promise.all([exited, ...output]).then(([code]) => {
    for (let next; (next = receiveMessageOnPort(port));) receive(next.message as FromThread);
    port.close();
    if (failure) throw failure.error;
    if (code !== 0 && !host.forced) throw new ExitError(code, null);
  });
  return { ended, stop: () => send('stop'), kill: () => void worker.terminate() };
}

function relay(host: Host, source: Readable, stream: 'stdout' | 'stderr'): Promise<void> {
  const lines = new LineSplitter();
  const emit = (line: string): void => host.emit('output', { stream, line });
  source.on('data', (chunk: Buffer) => lines.push(chunk).forEach(emit));
  return new Promise((resolve) => source.once('end', () => resolve(lines.end().forEach(emit))));
}

function toModuleUrl(value: unknown, name: string): string {
  if (value instanceof URL) return value.href;
  if (typeof value !== 'string') throw wrongType(name, "a module's URL or path", value);
  const text = checkText(value, name);
  return /^(file|data):/.test(text) ? text : process.getBuiltinModule('node:url').pathToFileURL(text).href;
}
