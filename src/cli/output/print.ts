import { Failure, reasonOf, Status } from '../failure.js';

/** Writes the answer of a command that runs no tree, and so can wait for its reader. One that has gone is no error. */
export async function print(text: string | Uint8Array): Promise<void> {
  const error = await write(process.stdout, text);
  if (error && !['EPIPE', 'ERR_STREAM_DESTROYED'].includes(error.code!)) {
    throw new Failure(Status.failed, `cannot write to stdout: ${reasonOf(error)}`);
  }
}

/** The same for stderr, whose own failure has nowhere to be told. */
export async function complain(text: string | Uint8Array): Promise<void> {
  await write(process.stderr, text);
}

function write(
  stream: NodeJS.WriteStream,
  text: string | Uint8Array,
): Promise<NodeJS.ErrnoException | null | undefined> {
  if (stream.listenerCount('error') === 0) stream.on('error', () => {});
  return new Promise((resolve) => stream.write(text, resolve));
}
